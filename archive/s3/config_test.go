package s3

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode"

	"github.com/huffar/huffar/archive/remote"
	"github.com/huffar/huffar/internal/s3test"
)

// settle gives a test a home with the two files, and variables as NAME=VALUE.
func settle(t *testing.T, credentials, config, variables string) (home string) {
	t.Helper()
	home = t.TempDir()
	s3test.Setenv(t, s3test.Isolation(""))
	s3test.Setenv(t, map[string]string{
		"HOME": home, "USERPROFILE": home, "AWS_CONFIG_FILE": "", "AWS_SHARED_CREDENTIALS_FILE": "",
	})
	check(t, os.Mkdir(filepath.Join(home, ".aws"), 0o700))
	check(t, os.WriteFile(filepath.Join(home, ".aws", "credentials"), []byte(credentials), 0o600))
	check(t, os.WriteFile(filepath.Join(home, ".aws", "config"), []byte(config), 0o600))
	for variable := range strings.FieldsSeq(variables) {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	return home
}

// loaded words the settings as "KEY,TOKEN,REGION,ENDPOINT", or gives the error. It makes no request.
func loaded(ctx context.Context) (string, error) {
	config, err := LoadConfig()
	var c Credentials
	if err == nil && config.Credentials != nil {
		c, err = config.Credentials(ctx)
	}
	return strings.Join([]string{c.AccessKeyID, c.SessionToken, config.Region, config.Endpoint}, ","), err
}

func keysOf(id string) string {
	return "aws_access_key_id = " + id + "\naws_secret_access_key = hush\n"
}

func TestSettingsComeInTheOrderOfTheAWSCommand(t *testing.T) {
	const inEnvironment = "AWS_ACCESS_KEY_ID=ENV AWS_SECRET_ACCESS_KEY=hush "
	const endpoints = "[default]\nendpoint_url = P\nservices = x\n[services x]\nec2 =\n endpoint_url = E\n" +
		"s3 =\n  endpoint_url = S\n"
	plain := "[default]\n" + keysOf("FILE") + "[work]\n" + keysOf("WORK") + "aws_session_token = T==\n"
	for _, c := range []struct{ credentials, config, variables, want string }{
		{"", "", "", ",,,"},
		{plain, "[default]\nregion = R\n" + keysOf("CONFIG"), "", "FILE,,R,"},
		{"", "[default]\n" + keysOf("CONFIG"), "", "CONFIG,,,"},
		{plain, "[default]\nregion = R\n", "AWS_PROFILE=work", "WORK,T==,,"},
		{plain, "[profile work]\nregion = W\nrole_arn = a", inEnvironment + "AWS_PROFILE=work", "ENV,,W,"},
		{plain, "[default]\ncredential_process = absent\n", "", "FILE,,,"},
		{"", plain, "AWS_CONFIG_FILE=~/none AWS_SHARED_CREDENTIALS_FILE=~/.aws/config", "FILE,,,"},
		{"", "[default]\nregion = R", inEnvironment + "AWS_SESSION_TOKEN=T AWS_DEFAULT_REGION=D", "ENV,T,D,"},
		{"", "", "AWS_REGION=A AWS_DEFAULT_REGION=D", ",,A,"},
		{"", "[default]\nendpoint_url = P", "", ",,,P"},
		{"", endpoints, "", ",,,S"},
		{"", endpoints, "AWS_ENDPOINT_URL=G", ",,,G"},
		{"", endpoints, "AWS_ENDPOINT_URL=G AWS_ENDPOINT_URL_S3=3", ",,,3"},
		{"", endpoints, "AWS_ENDPOINT_URL=G AWS_IGNORE_CONFIGURED_ENDPOINT_URLS=true", ",,,"},
		{"", "[default]\ns3 =\n  region = N\nendpoint_url = P", "", ",,,P"},
		{"", "\ufeff; a\r\n[ default ] # b\r\n  Region: \"R\" # c\r\n  endpoint_url=h://a#b\r\n", "", ",,R,h://a#b"},
		{"", "\xff\xfe" + strings.Join(strings.Split("[default]\nregion=R\n", ""), "\x00") + "\x00", "", ",,R,"},
	} {
		settle(t, c.credentials, c.config, c.variables)
		got, err := loaded(t.Context())
		if got != c.want || err != nil {
			t.Errorf("%q: got %q, %v", c, got, err)
		}
	}
}

func TestSettingsThatCannotBeUsed(t *testing.T) {
	const remedy = "aws configure export-credentials"
	for _, c := range []struct{ credentials, config, variables, want string }{
		{"", "", "AWS_ACCESS_KEY_ID=A", "only one of"},
		{"[default]\naws_secret_access_key = hush", "", "", "only one of"},
		{"", "[work]\n", "AWS_PROFILE=work", "no [profile work]"},
		{"[default]\n" + keysOf("A"), "[default]\nrole_arn = a\nsource_profile = default", "", remedy},
		{"", "[default]\nsso_session = a", "", remedy},
		{"", "[default]\ncredential_source = Ec2InstanceMetadata", "", "metadata service"},
		{"", "", "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI=/x", "metadata service"},
		{"", "", "AWS_WEB_IDENTITY_TOKEN_FILE=x", remedy},
		{"", "[default]\nservices = x", "", "[services x]"},
		{"a = hush", "", "", "credentials: line 1: a heading"},
		{"[default]\n\nhush", "", "", "line 3: a setting"},
		{"[default] hush", "", "", "line 1: a heading"},
		{"[default]\n" + keysOf("A") + keysOf("B"), "", "", "line 4: the section already has"},
		{"", "", "AWS_CA_BUNDLE=~/none", "CA bundle cannot be read"},
		{"", "", "AWS_CA_BUNDLE=~/.aws/config", "holds no certificate"},
	} {
		settle(t, c.credentials, c.config, c.variables)
		_, err := loaded(t.Context())
		wantError(t, err, c.want)
		if strings.Contains(err.Error(), "hush") || errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%q: %v", c, err)
		}
	}
}

func TestACredentialProcess(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("it needs sh")
	}
	const keys = `"AccessKeyId": "P", "SecretAccessKey": "hush"`
	for script, want := range map[string]string{
		`echo '{"Version": 1, ` + keys + `, "SessionToken": "'"$1"'"}'`:             "P,a b,,",
		`echo '{"Version": 1, ` + keys + `, "Expiration": "2999-01-01T00:00:00Z"}'`: "P,,,",
		`echo '{"Version": 1, ` + keys + `, "Expiration": "hush"}'`:                 "its Expiration is not",
		`echo '{"Version": 2, ` + keys + `}'`:                                       `lacks "Version": 1`,
		`echo '{"Version": 1}'`:                                                     "lacks AccessKeyId",
		`echo hush`:                                                                 "not a JSON object",
		`echo hush; echo hush >&2; exit 3`:                                          "exit status 3",
		`exec yes hush`:                                                             "prints too much",
	} {
		home := settle(t, "", "[default]\ncredential_process = sh -c '. \"$HOME/a script\"' hush a\\ b\n"+
			keysOf("C"), "")
		check(t, os.WriteFile(filepath.Join(home, "a script"), []byte(script), 0o600))
		got, err := loaded(t.Context())
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) || strings.Contains(got, "hush") {
			t.Errorf("%s: got %s", script, got)
		}
	}
	settle(t, "", "[default]\ncredential_process = /absent/TOKEN=hush program", "")
	_, err := loaded(t.Context())
	wantError(t, err, "cannot be started")
	if errors.Is(err, fs.ErrNotExist) || strings.Contains(err.Error(), "hush") {
		t.Error(err)
	}
}

func TestCommandsAreSplitAsByAShell(t *testing.T) {
	for _, c := range []struct {
		line    string
		windows bool
		want    []string
	}{
		{`a  "b c"d '' 'e\' "f\"\g" \$h`, false, []string{"a", "b cd", "", `e\`, `f"\g`, "$h"}},
		{`"C:\Program Files\a.exe" it's \"`, true, []string{`C:\Program Files\a.exe`, "it's", `"`}},
		{`a "b`, false, nil},
	} {
		got, err := splitCommand(c.line, c.windows)
		if !slices.Equal(got, c.want) || (err != nil) != (c.want == nil) {
			t.Errorf("%s: got %q, %v", c.line, got, err)
		}
	}
}

func TestCredentialsAreRenewedOnceAndInTime(t *testing.T) {
	now := time.Unix(0, 0)
	calls := 0
	var failure error
	k := newKeyring(func(context.Context) (Credentials, error) {
		calls++
		return Credentials{AccessKeyID: "A", SecretAccessKey: "S", Expires: now.Add(time.Hour)}, failure
	})
	k.now = func() time.Time { return now }
	after := func(wait time.Duration, wantCalls int) {
		t.Helper()
		now = now.Add(wait)
		var requests sync.WaitGroup
		for range 4 {
			requests.Go(func() {
				c, err := k.get(t.Context())
				if err != nil || c.expired(now) {
					t.Errorf("got credentials until %v, and %v", c.Expires, err)
				}
			})
		}
		requests.Wait()
		if calls != wantCalls {
			t.Errorf("%d calls, want %d", calls, wantCalls)
		}
	}
	after(0, 1)
	after(54*time.Minute, 1)
	after(2*time.Minute, 2)
	failure = errors.New("the vault is down")
	after(56*time.Minute, 3) // the old ones still serve
	now = now.Add(5 * time.Minute)
	_, err := k.get(t.Context())
	wantError(t, err, "vault")
}

func FuzzSettings(f *testing.F) {
	f.Add([]byte("[profile \"a b\"] ; c\nregion: 'r'\ns3 =\n  endpoint_url = e # f\n" +
		"credential_process = a \"b\\\" c\""))
	f.Add([]byte("\xff\xfe[\x00a\x00]\x00"))
	f.Add([]byte(`{"Version": 1, "AccessKeyId": "A", "SecretAccessKey": "S", "Expiration": "2030-01-01T00:00:00Z"}`))
	f.Fuzz(func(t *testing.T, raw []byte) {
		sections, _ := parseSections(raw)
		for _, s := range sections {
			for name, value := range s {
				if strings.ContainsAny(name+value, "\r\n\x00") {
					t.Errorf("%q = %q", name, value)
				}
			}
		}
		words, err := splitCommand(string(raw), len(raw)%2 == 0)
		if (err == nil) != (len(words) > 0) {
			t.Errorf("%q, %v", words, err)
		}
		c, err := parseProcessOutput(raw)
		if (err == nil) != (c.SecretAccessKey != "") {
			t.Errorf("%v, %v", c, err)
		}
	})
}

func FuzzAnswers(f *testing.F) {
	f.Add([]byte("<?xml version=\"1.0\"?> <Error><Code>A</Code><Message>b&#10;</Message>"+
		"<Region>c</Region></Error>"), 400)
	f.Add([]byte("<InitiateMultipartUploadResult><UploadId>a</UploadId></InitiateMultipartUploadResult>"), 200)
	f.Fuzz(func(t *testing.T, body []byte, status int) {
		client, err := NewClient(Config{})
		check(t, err)
		o, err := client.locate(where)
		check(t, err)
		_, refusal := o.Explain(&remote.StatusError{StatusCode: status, Body: body})
		if strings.ContainsFunc(refusal.Error(), unicode.IsControl) {
			t.Errorf("%q", refusal)
		}
		_ = o.findRegion(func() error { return refusal })
		if strings.ContainsAny(o.region, "./:@?#") {
			t.Errorf("the host has become %s", o.url().Host)
		}
	})
}
