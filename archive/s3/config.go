package s3

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"
)

// LoadConfig reads the environment and the shared files, ~/.aws/credentials and ~/.aws/config, as the
// AWS command does. It runs no credential_process: the first request does that.
// A profile that needs single sign-on, a role or a metadata service is an error.
func LoadConfig() (Config, error) {
	p, err := loadProfile()
	if err != nil {
		return Config{}, err
	}
	config := Config{Region: cmp.Or(env("AWS_REGION"), env("AWS_DEFAULT_REGION"), p.get("region"))}
	config.Endpoint, err = p.endpoint()
	if err != nil {
		return Config{}, err
	}
	config.RootCAs, err = loadBundle(cmp.Or(env("AWS_CA_BUNDLE"), p.get("ca_bundle")))
	if err != nil {
		return Config{}, err
	}
	first, err := p.credentials()
	if err != nil {
		return Config{}, err
	}
	if first != nil {
		config.Credentials = currentCredentials
	}
	return config, nil
}

func env(name string) string { return strings.TrimSpace(os.Getenv(name)) }

// currentCredentials reads the files anew, since other programs renew temporary keys there.
func currentCredentials(ctx context.Context) (Credentials, error) {
	p, err := loadProfile()
	if err != nil {
		return Credentials{}, err
	}
	from, err := p.credentials()
	if err != nil {
		return Credentials{}, err
	}
	if from == nil {
		return Credentials{}, errNoCredentials
	}
	return from(ctx)
}

func (p *profile) endpoint() (string, error) {
	ignore := cmp.Or(env("AWS_IGNORE_CONFIGURED_ENDPOINT_URLS"), p.get("ignore_configured_endpoint_urls"))
	if strings.EqualFold(ignore, "true") {
		return "", nil
	}
	given := cmp.Or(env("AWS_ENDPOINT_URL_S3"), env("AWS_ENDPOINT_URL"))
	if given != "" {
		return given, nil
	}
	name := p.get("services")
	services, found := p.config["services "+name]
	if name != "" && !found {
		return "", fmt.Errorf("the profile %q needs [services %s], which %s lacks", p.name, name, p.configPath)
	}
	return cmp.Or(services["s3.endpoint_url"], p.get("endpoint_url"), p.get("s3.endpoint_url")), nil
}

func loadBundle(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	pem, err := readSmallFile(expandHome(path))
	if err != nil {
		return nil, fmt.Errorf("the CA bundle cannot be read: %s", err.Error()) // it is not the object that is missing
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("the CA bundle %s holds no certificate in PEM form", path)
	}
	return pool, nil
}

type source func(context.Context) (Credentials, error)

// credentials returns the first source in the AWS command's order, or nil if there is none.
// One that cannot be used is an error, since a later one would act as someone else.
func (p *profile) credentials() (source, error) {
	inEnvironment := Credentials{
		AccessKeyID:     env("AWS_ACCESS_KEY_ID"),
		SecretAccessKey: env("AWS_SECRET_ACCESS_KEY"),
		SessionToken:    cmp.Or(env("AWS_SESSION_TOKEN"), env("AWS_SECURITY_TOKEN")),
	}
	switch {
	case inEnvironment.AccessKeyID != "" && inEnvironment.SecretAccessKey != "":
		return fixed(inEnvironment), nil
	case inEnvironment.AccessKeyID != "" || inEnvironment.SecretAccessKey != "":
		return nil, errors.New("only one of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY is set")
	case p.get("role_arn") != "":
		return nil, p.unsupported("assumes a role")
	case env("AWS_WEB_IDENTITY_TOKEN_FILE") != "":
		return nil, p.unsupported("takes a role by AWS_WEB_IDENTITY_TOKEN_FILE")
	case p.get("sso_role_name") != "" || p.get("sso_account_id") != "":
		return nil, p.unsupported("uses single sign-on")
	case hasKeys(p.inCredentials):
		return p.keysIn(p.inCredentials, p.credentialsPath)
	case p.get("login_session") != "":
		return nil, p.unsupported("uses 'aws login'")
	case p.get("credential_process") != "":
		return p.runProcess, nil
	case hasKeys(p.inConfig):
		return p.keysIn(p.inConfig, p.configPath)
	case p.get("sso_session") != "" || p.get("sso_start_url") != "":
		return nil, p.unsupported("uses single sign-on")
	case p.get("credential_source") != "",
		env("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI") != "", env("AWS_CONTAINER_CREDENTIALS_FULL_URI") != "":
		return nil, p.unsupported("leaves its credentials to a metadata service")
	}
	return nil, nil
}

func fixed(c Credentials) source {
	return func(context.Context) (Credentials, error) { return c, nil }
}

func hasKeys(s section) bool { return s["aws_access_key_id"] != "" || s["aws_secret_access_key"] != "" }

func (p *profile) keysIn(s section, path string) (source, error) {
	c := Credentials{
		AccessKeyID:     s["aws_access_key_id"],
		SecretAccessKey: s["aws_secret_access_key"],
		SessionToken:    cmp.Or(s["aws_session_token"], s["aws_security_token"]),
	}
	if c.AccessKeyID == "" || c.SecretAccessKey == "" {
		return nil, fmt.Errorf("%s: the profile %q has only one of aws_access_key_id and aws_secret_access_key",
			path, p.name)
	}
	return fixed(c), nil
}

func (p *profile) unsupported(what string) error {
	return fmt.Errorf("the AWS profile %q %s, which huffar does not do; have the AWS command fetch the keys, "+
		"with eval \"$(aws configure export-credentials --format env)\", or as another profile's credential_process",
		p.name, what)
}
