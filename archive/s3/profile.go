package s3

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// maxSmallFile stops a wrong file from being read whole.
const maxSmallFile = 16 << 20

// A profile is what the two shared files say under one name.
type profile struct {
	name                        string
	credentialsPath, configPath string
	inCredentials, inConfig     section // either may be nil
	config                      map[string]section
}

func (p *profile) get(key string) string { return cmp.Or(p.inCredentials[key], p.inConfig[key]) }

func loadProfile() (*profile, error) {
	p := &profile{
		name:            cmp.Or(env("AWS_PROFILE"), env("AWS_DEFAULT_PROFILE"), "default"),
		credentialsPath: expandHome(cmp.Or(env("AWS_SHARED_CREDENTIALS_FILE"), "~/.aws/credentials")),
		configPath:      expandHome(cmp.Or(env("AWS_CONFIG_FILE"), "~/.aws/config")),
	}
	credentials, err := loadSections(p.credentialsPath)
	if err != nil {
		return nil, err
	}
	p.config, err = loadSections(p.configPath)
	if err != nil {
		return nil, err
	}
	p.inCredentials = credentials[p.name]
	p.inConfig = p.config["profile "+p.name]
	if p.inConfig == nil && p.name == "default" {
		p.inConfig = p.config["default"]
	}
	if p.inCredentials == nil && p.inConfig == nil && p.name != "default" {
		return nil, fmt.Errorf("the AWS profile %q is not found: %s has no [%[1]s], and %[3]s no [profile %[1]s]",
			p.name, p.credentialsPath, p.configPath)
	}
	return p, nil
}

// expandHome leaves the path as it is if there is no home, and it then leads to no file.
func expandHome(path string) string {
	rest, inHome := strings.CutPrefix(filepath.ToSlash(path), "~/")
	home, err := os.UserHomeDir()
	if !inHome || err != nil {
		return path
	}
	return filepath.Join(home, rest)
}

// loadSections takes a file that cannot be seen for an empty one, as under sudo with another user's HOME.
func loadSections(path string) (map[string]section, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, nil //nolint:nilerr // see above
	}
	raw, err := readSmallFile(path)
	if err != nil {
		return nil, err
	}
	sections, err := parseSections(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return sections, nil
}

func readSmallFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, maxSmallFile+1))
	if len(raw) > maxSmallFile {
		return nil, &fs.PathError{Op: "read", Path: path, Err: errors.New("it is too large to hold settings")}
	}
	return raw, err
}
