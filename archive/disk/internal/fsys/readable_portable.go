//go:build (!linux && !darwin) || portable

package fsys

// CheckReadable is documented in readable_unix.go. Here only opening the file tells.
func (h Handle) CheckReadable(name string) error {
	file, err := h.Open(name, true)
	if err != nil {
		return err
	}
	return file.Close()
}
