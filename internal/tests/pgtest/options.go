package pgtest

import (
	"context"
	"fmt"
	"os"
	"strconv"

	"github.com/permsync/permsync/internal/demo/localpg"
)

// Option changes a new cluster. Options win over the environment.
type Option func(*config)

// Major pins the PostgreSQL version.
func Major(major int) Option { return func(c *config) { c.major = major } }

// Installed pins the installed version. Tests that run pg_dump need it, as pg_dump refuses newer servers.
func Installed() Option { return Major(0) }

// Setting sets a server parameter.
func Setting(name, value string) Option { return func(c *config) { c.settings[name] = value } }

// PasswordAuth demands SCRAM from every role but postgres, worker and app_owner.
func PasswordAuth() Option { return func(c *config) { c.passwordAuth = true } }

// SuperuserWorker pins whether the worker is a superuser.
func SuperuserWorker(is bool) Option { return func(c *config) { c.superuserWorker = is } }

// Prepared starts from a cluster on which prepare has run. That is cached under the version.
func Prepared(version string, prepare func(context.Context, *localpg.Server) error) Option {
	return func(c *config) { c.version, c.prepare = version, prepare }
}

type config struct {
	version         string
	prepare         func(context.Context, *localpg.Server) error
	major           int
	settings        map[string]string
	passwordAuth    bool
	superuserWorker bool
}

func newConfig(options []Option) (config, error) {
	c := config{settings: map[string]string{
		"fsync":            "off",
		"full_page_writes": "off",
		"shared_buffers":   "16MB",
		"max_connections":  "200",
		"max_wal_size":     "256MB",
		"autovacuum":       "off",
		"jit":              "off",
		"timezone":         "UTC",
	}}
	if err := c.readEnvironment(); err != nil {
		return config{}, err
	}
	for _, option := range options {
		option(&c)
	}
	return c, nil
}

// readEnvironment refuses a typo, which would quietly test the default in place of what was asked for.
func (c *config) readEnvironment() (err error) {
	if major := os.Getenv("PERMSYNC_TEST_POSTGRES"); major != "" && major != "installed" {
		if c.major, err = strconv.Atoi(major); err != nil {
			return fmt.Errorf("PERMSYNC_TEST_POSTGRES is %q: use a major version such as 19", major)
		}
	}
	switch worker := os.Getenv("PERMSYNC_TEST_WORKER"); worker {
	case "", "createrole":
	case "superuser":
		c.superuserWorker = true
	default:
		return fmt.Errorf("PERMSYNC_TEST_WORKER is %q: use superuser or createrole", worker)
	}
	return nil
}

func (c *config) serverOptions() localpg.Options {
	roles := "CREATE ROLE app_owner NOLOGIN; CREATE ROLE worker LOGIN CREATEROLE IN ROLE app_owner, pg_signal_backend"
	if c.superuserWorker {
		roles += " SUPERUSER"
	}
	setup := append([]localpg.Step{{Database: "postgres", SQL: roles}}, databaseSteps(Database)...)
	return localpg.Options{
		Major:        c.major,
		Settings:     c.settings,
		PasswordAuth: c.passwordAuth,
		InMemory:     true,
		Template:     &localpg.Template{Setup: setup, Finish: c.prepare, Version: c.version},
		Progress:     os.Stderr,
	}
}
