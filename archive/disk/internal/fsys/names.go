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

// windowsDevices are the names that Windows reserves, besides its numbered ports.
var windowsDevices = []string{"CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"}

func windowsHolds(name string) bool {
	forbidden := func(r rune) bool { return r < ' ' || strings.ContainsRune(`<>:"\|?*`, r) }
	if !utf8.ValidString(name) || strings.ContainsFunc(name, forbidden) {
		return false
	}
	for element := range strings.SplitSeq(name, "/") {
		stem, _, _ := strings.Cut(element, ".")
		stem = strings.ToUpper(strings.TrimRight(stem, " "))
		port := (strings.HasPrefix(stem, "COM") || strings.HasPrefix(stem, "LPT")) &&
			utf8.RuneCountInString(stem) == 4 && strings.ContainsAny(stem[3:], "0123456789¹²³")
		if port || strings.TrimRight(element, ". ") != element || slices.Contains(windowsDevices, stem) {
			return false
		}
	}
	return true
}
