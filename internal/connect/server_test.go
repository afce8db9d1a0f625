package connect_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/connect/scram"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/internal/tests/pgtest"
)

// opener returns a function that opens a new connection from one source.
func opener(t *testing.T, source connect.Source) func() (*pgx.Conn, error) {
	t.Helper()
	pool, err := source.Pool(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	return func() (*pgx.Conn, error) {
		conn, err := connect.One(t.Context(), pool)
		if err == nil {
			t.Cleanup(func() { connect.Close(conn) })
		}
		return conn, err
	}
}

func sees(t *testing.T, open func() (*pgx.Conn, error), expression, want string) {
	t.Helper()
	var got string
	conn, err := open()
	if err == nil {
		err = conn.QueryRow(t.Context(), "SELECT ("+expression+")::text").Scan(&got)
		connect.Close(conn)
	}
	if err != nil || got != want {
		t.Errorf("%s: got %q, %v, want %q", expression, got, err, want)
	}
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestEachConnectionReadsItsSecretsAgain(t *testing.T) {
	t.Parallel()
	c, dir := pgtest.New(t, pgtest.PasswordAuth()), t.TempDir()
	admin, url := c.Admin(), c.URL("ana", pgtest.Database)
	admin.Exec("CREATE ROLE ana LOGIN")
	write(t, dir+"/service", "[s]")
	sources := []func() (*pgx.Conn, error){
		opener(t, connect.Source{String: url + "&passfile=" + dir + "/pgpass"}),
		opener(t, connect.Source{String: url + "&service=s&servicefile=" + dir + "/service"}),
		opener(t, connect.Source{String: url + "&password=stale", PasswordCommand: "cat " + dir + "/token"}),
		// Nothing listens on port 1, and the second host has a line of its own.
		opener(t, connect.Source{String: fmt.Sprintf("host=first,second hostaddr=127.0.0.1,127.0.0.1 port=1,%d user=ana dbname=app passfile=%s/hosts", c.Server.Port, dir)}),
	}
	for _, password := range []string{"one", "two"} {
		admin.Exec("ALTER ROLE ana PASSWORD '" + password + "'")
		write(t, dir+"/pgpass", "*:*:*:ana:"+password)
		write(t, dir+"/service", "[s]\npassword="+password)
		write(t, dir+"/token", password+"\r\n")
		write(t, dir+"/hosts", "first:*:*:ana:wrong\nsecond:*:*:ana:"+password)
		for _, open := range sources {
			sees(t, open, "current_user", "ana")
		}
	}
}

// The server prepares a password given in clear text, so it is the judge of both directions.
func TestPasswordsArePreparedAsPostgreSQLDoes(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t)
	admin := c.Admin()
	write(t, filepath.Join(c.Server.DataDir(), "pg_hba.conf"), "host all postgres 127.0.0.1/32 trust\n"+
		"host all clear 127.0.0.1/32 password\nhost all all 127.0.0.1/32 scram-sha-256\n")
	admin.Exec("CREATE ROLE hashed LOGIN; CREATE ROLE clear LOGIN; SELECT pg_reload_conf()")
	pgtest.Eventually(t, "the rules are loaded", func() bool { _, err := c.TryLogin("hashed", "", pgtest.Database); return err != nil })
	passwords := []string{
		"contraseña", "Nº1-clave", "cla\u00adve", "\u00ad", "a\u00a0b", "clave😀º", "clave\u200b1", "a\u1806b", "x\u2090", "a\u0340",
		"\u05d0\u2122\u05d1", "\u05d0e\u0301", "\u2135x", strings.Repeat("a\u0340", 30), "a" + strings.Repeat("\u0301", 40),
	}
	alphabet, dice := []rune("a1 º\u00a0\u00ad\u0301\u0340\u05d0\u1806\u200b\u2122\u2135\ufb01\u1100\u1161😀"), rand.New(rand.NewPCG(1, 2))
	for range 15 {
		passwords = append(passwords, string([]rune{alphabet[dice.IntN(len(alphabet))], alphabet[dice.IntN(len(alphabet))], alphabet[dice.IntN(len(alphabet))]}))
	}
	for _, password := range passwords {
		verifier, err := scram.Verifier(password, 1)
		if err != nil {
			t.Fatal(err)
		}
		admin.Exec("ALTER ROLE hashed PASSWORD " + sqltext.Literal(password) + "; ALTER ROLE clear PASSWORD " + sqltext.Literal(verifier))
		for _, user := range []string{"hashed", "clear"} {
			config := c.Pool(user, pgtest.Database).Config().ConnConfig
			config.Password = password
			if conn, err := connect.Open(t.Context(), config); err != nil {
				t.Errorf("%+q: %v", password, err)
			} else {
				connect.Close(conn)
			}
		}
	}
}

func TestDefaultsOfTheRoleAndDatabase(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t)
	url := c.URL(pgtest.Worker, pgtest.Database)
	c.Admin().Exec(`ALTER DATABASE app SET bytea_output = escape; ALTER DATABASE app SET default_transaction_read_only = on;
		ALTER ROLE worker SET role = app_owner; CREATE ROLE rotated LOGIN IN ROLE worker; ALTER ROLE rotated SET role = worker;
		CREATE ROLE ana LOGIN IN ROLE app_owner; ALTER ROLE ana SET role = app_owner`)
	const state = `concat_ws(' ', current_user, current_setting('transaction_read_only'), 'a'::bytea)`
	sees(t, opener(t, connect.Source{String: url}), state, `worker off \x61`)
	sees(t, opener(t, connect.Source{String: fmt.Sprintf("host=127.0.0.1,127.0.0.1 port=1,%d user=worker dbname=app", c.Server.Port)}), state, `worker off \x61`)
	sees(t, opener(t, connect.Source{String: c.URL("rotated", pgtest.Database)}), "current_user", "worker")
	sees(t, opener(t, connect.Source{String: c.URL("ana", pgtest.Database)}), "current_user", "app_owner")
	sees(t, opener(t, connect.Source{String: url + "&role=pg_signal_backend"}), "current_user", "pg_signal_backend")
}
