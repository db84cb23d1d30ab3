package s3

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"strings"
	"time"
)

const (
	// processTimeout leaves a person time to touch a key, or to answer a prompt.
	processTimeout   = 5 * time.Minute
	maxProcessOutput = 1 << 20
)

// runProcess runs the profile's credential_process. Its arguments and its output may hold secrets, so
// neither is shown. It gets no standard input, which may be an archive.
func (p *profile) runProcess(ctx context.Context) (Credentials, error) {
	c, err := runCommand(ctx, p.get("credential_process"))
	if err != nil {
		// The cause is not wrapped, since a missing program must not pass for a missing object.
		return Credentials{}, fmt.Errorf("the credential_process of the AWS profile %q: %s", p.name, err.Error())
	}
	return c, nil
}

func runCommand(ctx context.Context, line string) (Credentials, error) {
	words, err := splitCommand(line, runtime.GOOS == "windows")
	if err != nil {
		return Credentials{}, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, processTimeout, fmt.Errorf("it gave no answer in %s", processTimeout))
	defer cancel()
	var output boundedOutput
	command := exec.CommandContext(ctx, expandHome(words[0]), words[1:]...)
	command.Stdout = &output
	command.WaitDelay = time.Second // an agent that it has started may keep the pipe open
	err = command.Run()
	switch {
	case ctx.Err() != nil:
		return Credentials{}, context.Cause(ctx)
	case len(output) > maxProcessOutput:
		return Credentials{}, errTooMuchOutput
	case command.ProcessState == nil:
		return Credentials{}, fmt.Errorf("its program cannot be started: %w", withoutName(err))
	case !command.ProcessState.Success():
		return Credentials{}, fmt.Errorf("it ended with %s; run it by hand to see why", command.ProcessState)
	}
	return parseProcessOutput(output)
}

// withoutName drops the program's name, which is a secret in "TOKEN=... program".
func withoutName(err error) error {
	cause := errors.Unwrap(err)
	if cause == nil {
		return err
	}
	return cause
}

var errTooMuchOutput = errors.New("it prints too much")

type boundedOutput []byte

func (b *boundedOutput) Write(p []byte) (int, error) {
	*b = append(*b, p...)
	if len(*b) > maxProcessOutput {
		return 0, errTooMuchOutput
	}
	return len(p), nil
}

func parseProcessOutput(output []byte) (Credentials, error) {
	var answer struct {
		Version                                                int
		AccessKeyID, SecretAccessKey, SessionToken, Expiration string
	}
	if json.Unmarshal([]byte(trim(decodeText(output))), &answer) != nil { // its error would quote the output
		return Credentials{}, errors.New("its output is not a JSON object with credentials")
	}
	if answer.Version != 1 {
		return Credentials{}, errors.New(`its output lacks "Version": 1`)
	}
	if answer.AccessKeyID == "" || answer.SecretAccessKey == "" {
		return Credentials{}, errors.New("its output lacks AccessKeyId or SecretAccessKey")
	}
	c := Credentials{
		AccessKeyID:     answer.AccessKeyID,
		SecretAccessKey: answer.SecretAccessKey,
		SessionToken:    answer.SessionToken,
	}
	if answer.Expiration == "" {
		return c, nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02 15:04:05Z07:00"} {
		expires, err := time.Parse(layout, answer.Expiration)
		if err == nil {
			c.Expires = expires
			return c, nil
		}
	}
	return Credentials{}, errors.New("its Expiration is not a time with a zone, such as 2030-01-31T12:00:00Z")
}

// splitCommand finds words as a shell does, and expands nothing. On Windows, only double quotes
// group, and a backslash escapes only them.
func splitCommand(line string, windows bool) ([]string, error) {
	var words []string
	var word []byte
	var quote byte
	inWord := false
	for i := 0; i < len(line); i++ {
		c := line[i]
		switch {
		case c == '\\' && i+1 < len(line) && isEscaped(line[i+1], quote, windows):
			i++
			word = append(word, line[i])
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && (c == '"' || c == '\'' && !windows):
			quote = c
		case quote == 0 && (c == ' ' || c == '\t'):
			if inWord {
				words = append(words, string(word))
			}
			word = word[:0]
			inWord = false
			continue
		default:
			word = append(word, c)
		}
		inWord = true
	}
	if inWord {
		words = append(words, string(word))
	}
	if quote != 0 {
		return nil, errors.New("a quote is not closed")
	}
	if len(words) == 0 {
		return nil, errors.New("it names no program")
	}
	return words, nil
}

// isEscaped reports whether a backslash before c stands for c alone.
func isEscaped(c, quote byte, windows bool) bool {
	if windows {
		return c == '"'
	}
	return quote == 0 || quote == '"' && strings.IndexByte(`"\`, c) >= 0
}
