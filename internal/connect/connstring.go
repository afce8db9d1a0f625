package connect

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
)

// connString is a connection string in either of libpq's forms.
type connString string

// with overrides one parameter: of two that have the same name, the later counts.
func (c connString) with(name, value string) connString {
	rest, isURL := strings.CutPrefix(string(c), "postgres://")
	if !isURL {
		rest, isURL = strings.CutPrefix(string(c), "postgresql://")
	}
	if !isURL {
		return c.closed() + connString(fmt.Sprintf(" %s='%s'", name, strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(value)))
	}
	if i := strings.IndexAny(rest, "@/"); i >= 0 {
		rest = rest[i:] // a password can hold a question mark
	}
	separator := "?"
	if strings.HasSuffix(rest, "?") || strings.HasSuffix(rest, "&") {
		separator = ""
	} else if strings.Contains(rest, "?") {
		separator = "&"
	}
	return c + connString(separator+name+"="+strings.ReplaceAll(url.QueryEscape(value), "+", "%20"))
}

// openEnd matches key=value pairs whose last has no value, as in "password=".
var openEnd = regexp.MustCompile(`(?s)^(\s*[^\s=]+\s*=\s*('([^'\\]|\\.)*'|([^\s'\\]|\\.)([^\s\\]|\\.)*\s))*\s*[^\s=]+\s*=\s*$`)

// closed ends key=value pairs so that another can follow, and is not taken for the last one's value.
func (c connString) closed() connString {
	if backslashes := len(c) - len(strings.TrimRight(string(c), `\`)); backslashes%2 == 1 {
		c = c[:len(c)-1] // libpq drops it; it would escape the space that follows
	}
	if openEnd.MatchString(string(c)) {
		return c + "''"
	}
	return c
}

func (c connString) parse() (*pgxpool.Config, error) { return pgxpool.ParseConfig(string(c)) }

// extraParameters returns the parameters that libpq has and pgx lacks. It also returns the string
// to go on with, which names the system's service file if the service is defined there.
func (c connString) extraParameters() (connString, parameters, error) {
	// With one socket for a host, pgx reads no certificate and does not count the ports.
	parse := func(c connString) (*pgxpool.Config, error) { return c.with("host", "/").with("port", "1").parse() }
	config, err := parse(c)
	if folder := os.Getenv("PGSYSCONFDIR"); err != nil && folder != "" {
		system := c.with("servicefile", filepath.Join(folder, "pg_service.conf"))
		if found, failure := parse(system); failure == nil {
			c, config, err = system, found, nil
		}
	}
	if err != nil {
		return c, nil, explainParsing(err)
	}
	extra, err := readParameters(config.ConnConfig.RuntimeParams)
	return c, extra, err
}
