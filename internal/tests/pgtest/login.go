package pgtest

import (
	"strings"

	"github.com/jackc/pgx/v5"
)

// Login connects to app as user. Like every method that returns a session, it opens a new connection.
func (c *Cluster) Login(user string) *Session {
	c.t.Helper()
	return c.LoginTo(user, Database)
}

// LoginTo connects to a database as user.
func (c *Cluster) LoginTo(user, database string) *Session {
	c.t.Helper()
	session, err := c.TryLogin(user, "", database)
	if err != nil {
		c.t.Fatalf("%s cannot log in to %s: %v", user, database, err)
	}
	return session
}

// TryLogin connects with a password, which may be empty, and leaves judging the outcome to the caller.
func (c *Cluster) TryLogin(user, password, database string) (*Session, error) {
	config, err := pgx.ParseConfig(c.URL(user, database))
	if err != nil {
		return nil, err
	}
	config.Password = password
	// Tests change tables and privileges all the time, which cached statements would trip over.
	config.DefaultQueryExecMode = pgx.QueryExecModeDescribeExec
	ctx, cancel := bounded()
	defer cancel()
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	session := &Session{Conn: conn, t: c.t, user: user}
	c.t.Cleanup(session.Close)
	return session, nil
}

// CannotLogin checks that the server turns user away: no such role, NOLOGIN, no password or no CONNECT.
func (c *Cluster) CannotLogin(user, database string) {
	c.t.Helper()
	const invalidAuthorization = "28"
	session, err := c.TryLogin(user, "", database)
	if err == nil {
		session.Close()
		c.t.Errorf("%s can log in to %s, want a refusal", user, database)
	} else if state := SQLState(err); state != insufficientPrivilege && !strings.HasPrefix(state, invalidAuthorization) {
		c.t.Errorf("logging in to %s as %s: want a refusal, got %v", database, user, err)
	}
}

// Admin connects to app as the superuser.
func (c *Cluster) Admin() *Session {
	c.t.Helper()
	return c.Login(Superuser)
}

// Owner connects to app as app_owner.
func (c *Cluster) Owner() *Session {
	c.t.Helper()
	return c.OwnerOf(Database)
}

// OwnerOf connects to a database as app_owner.
func (c *Cluster) OwnerOf(database string) *Session {
	c.t.Helper()
	session := c.LoginTo(Superuser, database)
	session.Exec("SET SESSION AUTHORIZATION " + Owner)
	session.user = Owner
	return session
}
