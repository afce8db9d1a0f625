package connect

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// parameter is one of libpq's that pgx does not know. pgx would ignore its variable, and send the
// parameter to the server as a setting.
type parameter struct {
	variable string
	check    func(value string) error // nil if any value will do
}

var tlsVersionNames = []string{"TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"}

var libpqOnly = map[string]parameter{
	"hostaddr":                  {variable: "PGHOSTADDR"},
	"load_balance_hosts":        {"PGLOADBALANCEHOSTS", oneOf("disable", "random")},
	"fallback_application_name": {},
	"keepalives":                {check: isInteger},
	"keepalives_idle":           {check: isInteger},
	"keepalives_interval":       {check: isInteger},
	"keepalives_count":          {check: isInteger},
	"tcp_user_timeout":          {check: isInteger},
	"requirepeer":               {variable: "PGREQUIREPEER"},
	"requiressl":                {"PGREQUIRESSL", oneOf("0", "1")},
	"sslcrl":                    {variable: "PGSSLCRL"},
	"sslcrldir":                 {variable: "PGSSLCRLDIR"},
	"ssl_min_protocol_version":  {"PGSSLMINPROTOCOLVERSION", isTLSVersion},
	"ssl_max_protocol_version":  {"PGSSLMAXPROTOCOLVERSION", isTLSVersion},

	// These only tune what permsync never uses: compression and GSSAPI.
	"sslcompression": {},
	"gsslib":         {},
	"gssdelegation":  {},

	"gssencmode":       {"PGGSSENCMODE", unsupported("permsync has no GSSAPI encryption; use sslmode", "disable", "prefer")},
	"replication":      {check: unsupported("permsync needs an ordinary connection", "0", "off", "false", "no")},
	"sslkeylogfile":    {check: unsupported("permsync never writes its session keys to a file")},
	"scram_client_key": {check: unsupported("give the password itself")},
	"scram_server_key": {check: unsupported("give the password itself")},
}

func oneOf(values ...string) func(string) error {
	return func(value string) error {
		if !slices.Contains(values, value) {
			return errors.New("takes one of " + strings.Join(values, ", "))
		}
		return nil
	}
}

func unsupported(why string, except ...string) func(string) error {
	return func(value string) error {
		if slices.Contains(except, value) {
			return nil
		}
		return errors.New("is not supported as given: " + why)
	}
}

func isInteger(value string) error {
	if _, err := strconv.ParseInt(strings.TrimSpace(value), 10, 32); err != nil {
		return errors.New("takes a whole number")
	}
	return nil
}

func isTLSVersion(value string) error {
	if tlsVersion(value) == 0 {
		return oneOf(tlsVersionNames...)(value)
	}
	return nil
}

// parameters holds the values of libpqOnly that are set, each checked.
type parameters map[string]string

// readParameters picks them from what pgx took for settings of the server, and then from the environment.
func readParameters(settings map[string]string) (parameters, error) {
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		if _, known := libpqOnly[name]; !known && soundsLikeSecurity(name) {
			return nil, fmt.Errorf("the connection parameter %s is not supported", name)
		}
	}
	found := parameters{}
	for _, name := range slices.Sorted(maps.Keys(libpqOnly)) {
		p, origin := libpqOnly[name], name
		value, written := settings[name]
		if !written && p.variable != "" {
			value, origin = os.Getenv(p.variable), fmt.Sprintf("%s (%s)", name, p.variable)
		}
		if value == "" {
			continue
		}
		if p.check != nil {
			if err := p.check(value); err != nil {
				return nil, fmt.Errorf("the connection parameter %s %w", origin, err)
			}
		}
		found[name] = value
	}
	return found, nil
}

// soundsLikeSecurity catches OAuth, a misspelling, and whatever a later libpq adds. The server would
// refuse them too, but only after it had been sent the password.
func soundsLikeSecurity(name string) bool {
	return slices.ContainsFunc([]string{"ssl", "gss", "oauth_", "require"}, func(start string) bool { return strings.HasPrefix(name, start) })
}

// number returns zero for a parameter that is not set or is negative, both of which mean the default.
func (p parameters) number(name string) int {
	n, _ := strconv.Atoi(strings.TrimSpace(p[name])) // readParameters checked it
	return max(n, 0)
}

func (p parameters) apply(config *pgconn.Config, hosts hosts) error {
	for name := range libpqOnly {
		delete(config.RuntimeParams, name)
	}
	if name := cmp.Or(config.RuntimeParams["application_name"], p["fallback_application_name"]); name != "" {
		config.RuntimeParams["application_name"] = name
	}
	if p["load_balance_hosts"] == "random" {
		hosts.shuffle()
	}
	config.DialFunc = p.dial
	return p.secure(hosts)
}
