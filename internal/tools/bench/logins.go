package main

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// plainSQL makes the baseline: a login with a grant of its own, and a gateway to that one login.
const plainSQL = `
	CREATE ROLE plain LOGIN;
	CREATE ROLE plain_gateway LOGIN NOINHERIT IN ROLE plain;
	GRANT USAGE ON SCHEMA %[1]s TO plain;
	GRANT SELECT ON %[2]s TO plain`

func (b *bench) login(ctx context.Context) ([]row, error) {
	w := b.standard
	held, schema := min(50, len(w.profiles)), w.profiles[0].writes
	s, err := b.syncedSite(ctx, w, fmt.Sprintf(plainSQL, schema, table(schema, 0)), fmt.Sprintf(`
		INSERT INTO permsync.usuario VALUES ('busy');
		INSERT INTO permsync.usuario_perfiles SELECT 'busy', fcodigo FROM permsync.usuarioperfil WHERE NOT fpublico ORDER BY 2 LIMIT %d`, held))
	if err != nil {
		return nil, err
	}
	defer s.close()
	query := "SELECT count(*) FROM " + table(schema, 0)
	ours, plain, err := alternate(ctx, b.runs*b.count(100), s.firstQuery("busy", query), s.firstQuery("plain", query))
	name := fmt.Sprintf("Login and first query with %d profiles", held)
	return []row{timeRow(name, ours.median(), "a login with a direct grant", plain.median(), 0)}, err
}

// firstQuery times a new connection and its first statements, which fail without the privilege.
func (s *site) firstQuery(role, sql string) trial {
	return func(ctx context.Context) (time.Duration, error) {
		config, err := pgx.ParseConfig(s.server.URL(role, database))
		if err != nil {
			return 0, err
		}
		began := time.Now()
		conn, err := pgx.ConnectConfig(ctx, config)
		if err != nil {
			return 0, err
		}
		defer conn.Close(ctx)
		_, err = conn.Exec(ctx, sql)
		return time.Since(began), err
	}
}

// request is one transaction of a pooled application on behalf of a user.
func request(role, schema string) string {
	return fmt.Sprintf("SET LOCAL ROLE %s; SELECT count(*) FROM %s", role, table(schema, 0))
}

// gateway times a request on a warm connection, on one whose cache of memberships a role change has
// just emptied, and on a new one.
func (b *bench) gateway(ctx context.Context) (rows []row, err error) {
	w := b.standard
	schema := w.users[0].profiles[0].writes
	s, err := b.syncedSite(ctx, w, fmt.Sprintf(plainSQL, schema, table(schema, 0)),
		"CREATE ROLE gateway LOGIN; CREATE ROLE bystander; UPDATE permsync.setting SET value = 'gateway' WHERE name = 'gateway'")
	if err != nil {
		return nil, err
	}
	defer s.close()
	pooled, err := s.login(ctx, "gateway")
	if err != nil {
		return nil, err
	}
	plain, err := s.login(ctx, "plain_gateway")
	if err != nil {
		return nil, err
	}
	n := 0
	nextUser := func() string {
		n++
		u := w.users[n*37%len(w.users)]
		return request(u.code, u.profiles[0].writes)
	}
	plainUser := func() string { return request("plain", schema) }
	const roleChange = "GRANT pg_monitor TO bystander; REVOKE pg_monitor FROM bystander"
	for _, c := range []struct {
		name         string
		ours, theirs trial
	}{
		{"", s.onPooled(pooled, nextUser), s.onPooled(plain, plainUser)},
		{", after a role change", s.onPooled(pooled, nextUser, roleChange), s.onPooled(plain, plainUser, roleChange)},
		{", with the login", s.firstQuery("gateway", request(w.users[0].code, schema)), s.firstQuery("plain_gateway", plainUser())},
	} {
		ours, theirs, err := alternate(ctx, b.runs*b.count(100), c.ours, c.theirs)
		if err != nil {
			return nil, err
		}
		name := fmt.Sprintf("Gateway to %d users: `SET ROLE` and a query%s", len(w.users), c.name)
		rows = append(rows, timeRow(name, ours.median(), "a gateway to one user", theirs.median(), 0))
	}
	return rows, nil
}

// onPooled times the next request on an open connection, after the superuser has run some SQL.
func (s *site) onPooled(conn *pgx.Conn, next func() string, before ...string) trial {
	return func(ctx context.Context) (time.Duration, error) {
		if err := s.exec(ctx, before...); err != nil {
			return 0, err
		}
		sql, began := next(), time.Now()
		_, err := conn.Exec(ctx, sql)
		return time.Since(began), err
	}
}
