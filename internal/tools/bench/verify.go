package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// factsSQL reads what the catalogs say of a workload's roles, without any of permsync's code.
const factsSQL = `
	SELECT format('%s %s %s on %s tables', a.grantee::regrole, a.privilege_type, relnamespace::regnamespace, count(*))
	FROM pg_class, aclexplode(relacl) a
	WHERE relnamespace::regnamespace::text ~ '^s\d+$' AND a.grantee <> relowner
	GROUP BY a.grantee, a.privilege_type, relnamespace
	UNION ALL
	SELECT format('%s uses %s', a.grantee::regrole, nspname) FROM pg_namespace, aclexplode(nspacl) a
	WHERE nspname ~ '^s\d+$' AND a.grantee <> nspowner
	UNION ALL
	SELECT format('%s holds %s', u.rolname, p.rolname)
	FROM pg_auth_members JOIN pg_roles u ON u.oid = member JOIN pg_roles p ON p.oid = roleid
	WHERE u.rolname ~ '^u\d+$' AND p.rolname ~ '^ps_g\d+$'
	UNION ALL
	SELECT format('%s logs in with the public profile', rolname) FROM pg_roles
	WHERE rolname ~ '^u\d+$' AND rolcanlogin AND pg_has_role(oid, to_regrole('ps_everyone'), 'USAGE')`

func (w *workload) facts() map[string]bool {
	facts := map[string]bool{}
	for _, p := range w.permissions() {
		facts[fmt.Sprintf("%s %s %s on %d tables", p.profile.role(), p.action, p.schema, tablesPerSchema)] = true
		facts[p.profile.role()+" uses "+p.schema] = true
	}
	for _, u := range w.users {
		facts[u.code+" logs in with the public profile"] = true
		for _, p := range u.profiles {
			facts[u.code+" holds "+p.role()] = true
		}
	}
	return facts
}

// verify fails unless the cluster has exactly the workload's grants and memberships, and they work.
func (s *site) verify(ctx context.Context) error {
	rows, _ := s.admin.Query(ctx, factsSQL) // CollectRows has the error
	found, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return fmt.Errorf("reading what was done: %w", err)
	}
	wanted := s.facts()
	if i := slices.IndexFunc(found, func(fact string) bool { return !wanted[fact] }); i >= 0 {
		return fmt.Errorf("the work was done wrong: %s", found[i])
	}
	for _, fact := range found {
		delete(wanted, fact)
	}
	for fact := range wanted {
		return fmt.Errorf("the work was not done: %d facts are missing, such as: %s", len(wanted), fact)
	}
	return s.tryAs(ctx, s.users[len(s.users)-1])
}

func (s *site) tryAs(ctx context.Context, u user) error {
	conn, err := s.login(ctx, u.code)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, "DELETE FROM "+table(u.profiles[0].writes, 0)); err != nil {
		return fmt.Errorf("%s cannot write where the model allows it: %w", u.code, err)
	}
	if err := refused(ctx, conn, "DELETE FROM "+table(s.newTo(u, 0).writes, 0)); err != nil || s.filtering == unfiltered {
		return err
	}
	return s.tryFilter(ctx, conn, table(u.profiles[0].writes, 0))
}

// tryFilter fails unless every table has row security, and a user can write their own tenant's rows only.
func (s *site) tryFilter(ctx context.Context, conn *pgx.Conn, table string) error {
	const securedSQL = `SELECT count(*) = $1 FROM pg_class WHERE relrowsecurity AND relnamespace::regnamespace::text ~ '^s\d+$'`
	if secured, err := s.holds(ctx, securedSQL, len(s.schemas)*tablesPerSchema); err != nil || !secured {
		return errors.Join(errors.New("some tables have no row security"), err)
	}
	if _, err := conn.Exec(ctx, "INSERT INTO "+table+" VALUES (1, 1); DELETE FROM "+table); err != nil {
		return fmt.Errorf("writing a row of the user's own tenant: %w", err)
	}
	return refused(ctx, conn, "INSERT INTO "+table+" VALUES (1, 2)")
}

func refused(ctx context.Context, conn *pgx.Conn, sql string) error {
	_, err := conn.Exec(ctx, sql)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != "42501" {
		return errors.Join(fmt.Errorf("%s is not refused: %s", conn.Config().User, sql), err)
	}
	return nil
}
