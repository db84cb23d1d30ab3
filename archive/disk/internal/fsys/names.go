package fsys

import (
	"errors"
	"runtime"
	"slices"
	"strings"
	"unicode/utf8"
)

// CheckName returns an error if this system would take name, a path with slashes, for another.
func CheckName(name string) error {
	if runtime.GOOS == "windows" && !windowsHolds(name) {
		return errors.New("this name cannot exist on Windows")
	}
	return nil
}

func windowsHolds(name string) bool {
	if !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || strings.ContainsRune(`<>:"\|?*`, r) }) {
		return false
	}
	for element := range strings.SplitSeq(name, "/") {
		stem, _, _ := strings.Cut(element, ".")
		stem = strings.ToUpper(strings.TrimRight(stem, " "))
		port := (strings.HasPrefix(stem, "COM") || strings.HasPrefix(stem, "LPT")) &&
			utf8.RuneCountInString(stem) == 4 && strings.ContainsAny(stem[3:], "0123456789¹²³")
		if port || strings.TrimRight(element, ". ") != element || slices.Contains([]string{"CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"}, stem) {
			return false
		}
	}
	return true
}
