package connect

import (
	"crypto/pbkdf2"
	"crypto/sha256"
	"crypto/tls"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestQuickOverridingAParameter(t *testing.T) {
	for text, password := range map[connString]string{
		"":                                   "",
		"password=":                          "",
		"user=a password = ":                 "",
		`password=a\`:                        "a",
		"password=a=":                        "a=",
		`password='it\'s= '`:                 "it's= ",
		"postgres://u:p?w@h":                 "p?w",
		"postgresql://u:p@h/d?":              "p",
		"postgres://u:p@h?connect_timeout=1": "p",
	} {
		config, err := text.with("passfile", os.DevNull).with("dbname", `o'd d\&?`).parse()
		if err != nil || config.ConnConfig.Database != `o'd d\&?` || config.ConnConfig.Password != password {
			t.Errorf("%q: got %+v, %v", text, config, err)
		}
	}
}

func TestQuickParametersAreRefusedByName(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	for text, want := range map[string]string{
		"gssencmode=require":                       "gssencmode is not supported",
		"replication=database":                     "replication is not supported",
		"oauth_issuer=https://example.com":         "oauth_issuer is not supported",
		"sslmdoe=require":                          "sslmdoe is not supported",
		"scram_client_key=hunter2":                 "scram_client_key is not supported",
		"keepalives=yes":                           "keepalives takes a whole number",
		"hostaddr=db.example.com":                  "hostaddr takes IP addresses",
		"hostaddr=127.0.0.1,127.0.0.2":             "hostaddr lists 2 and host lists 1",
		"ssl_min_protocol_version=SSLv3":           "ssl_min_protocol_version takes one of",
		"ssl_max_protocol_version=TLSv1.1":         "ssl_max_protocol_version is below",
		"requiressl=1 sslmode=disable":             "contradict",
		"sslmode=verify-full sslcrl=" + missing:    "sslcrl: open",
		"sslmode=verify-full sslcrldir=" + missing: "sslcrldir",
		"sslmode=sometimes":                        "sslmode is invalid",
		"service=nowhere":                          "service",
	} {
		_, err := Source{String: "host=localhost password=hunter2 " + text}.read(t.Context())
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	t.Setenv("PGGSSENCMODE", "require")
	if _, err := (Source{}).read(t.Context()); err == nil || !strings.Contains(err.Error(), "PGGSSENCMODE") {
		t.Errorf("got %v, want the variable's name", err)
	}
	if _, err := (Source{String: "gssencmode=prefer"}).read(t.Context()); err != nil {
		t.Errorf("the string should win over the variable: %v", err)
	}
}

func TestQuickParametersAreHonoured(t *testing.T) {
	config, err := Source{String: "host=a.example,b.example hostaddr=127.0.0.1,::1 port=1,2 requiressl=1 ssl_min_protocol_version=TLSv1.3 " +
		"fallback_application_name=other keepalives_idle=7 work_mem=1MB"}.read(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	c := config.ConnConfig
	if len(c.Fallbacks) != 1 || c.Host != "127.0.0.1" || c.Fallbacks[0].Host != "::1" || c.Fallbacks[0].Port != 2 {
		t.Fatalf("want one attempt at each address, got %s and %+v", c.Host, c.Fallbacks)
	}
	if second := c.Fallbacks[0].TLSConfig; second.ServerName != "b.example" || second.MinVersion != tls.VersionTLS13 {
		t.Errorf("got server name %q and version %x", second.ServerName, second.MinVersion)
	}
	if len(c.RuntimeParams) != 2 || c.RuntimeParams["application_name"] != "other" {
		t.Errorf("the server would be sent %v", c.RuntimeParams)
	}
	if idle := (parameters{"keepalives_idle": "7"}).dialer().KeepAliveConfig.Idle; idle != 7*time.Second {
		t.Errorf("keepalives_idle gives %s", idle)
	}
	if (parameters{"keepalives": "0"}).dialer().KeepAlive >= 0 {
		t.Error("keepalives=0 leaves them on")
	}
}

func TestQuickAFailingPasswordCommand(t *testing.T) {
	for command, want := range map[string]string{
		"echo hunter2; echo expired hunter2 >&2; exit 3": "exit status 3: expired ...",
		"true":                      "printed no password",
		"head -c 70000 /dev/zero":   "binary or too long",
		"no-such-program --hunter2": "exit status 127",
	} {
		if _, err := runPasswordCommand(t.Context(), command); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", command, err, want)
		}
	}
}

func TestQuickADatastoreUsesTheCommandUnlessItHasAPassword(t *testing.T) {
	variables := map[string]string{"PERMSYNC_DATASTORE_FAR_1": "postgres://w@far:6/d", "PERMSYNC_DATASTORE_OWN": "postgres://w:own@far/d"}
	d := Datastores{
		Getenv:          func(name string) string { return variables[name] },
		PasswordCommand: `echo "$PERMSYNC_DATASTORE $PGUSER $PGHOST $PGPORT $PGDATABASE"; echo more`,
	}
	t.Setenv("PGPASSWORD", "shared")
	for code, want := range map[string]string{"far-1": "far-1 w far 6 d", "own": "own"} {
		if config, err := d.Config(t.Context(), code, ""); err != nil || config.Password != want {
			t.Errorf("%s: got %+v, %v, want the password %q", code, config, err, want)
		}
	}
}

func TestQuickShieldKeepsTheKey(t *testing.T) {
	for size := 1; size < 3*sha256.BlockSize; size++ {
		password := strings.Repeat("x", size)
		want, _ := pbkdf2.Key(sha256.New, password, []byte("salt"), 2, sha256.Size)
		if got, err := pbkdf2.Key(sha256.New, shield(password), []byte("salt"), 2, sha256.Size); err != nil || !slices.Equal(got, want) {
			t.Errorf("%d bytes: the key changes (%v)", size, err)
		}
	}
}
