package migrations

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/schema"
)

func isValidPrefix(prefix string) bool {
	return regexp.MustCompile(`^[a-z][a-z0-9_]{0,19}$`).MatchString(prefix) && !strings.HasPrefix(prefix+"_", "pg_")
}

// checkPrefix refuses a new prefix if roles have the old one, since nothing would manage them any more.
// In a copy of a database the roles belong to the original, so there the prefix may change.
func checkPrefix(ctx context.Context, conn *pgx.Conn, before Installation, prefix string) error {
	if before.Version == 0 || before.Prefix == prefix {
		return nil
	}
	var used bool
	err := conn.QueryRow(ctx, `
		SELECT EXISTS (SELECT FROM pg_shdescription WHERE description = $1 || current_database())`,
		schema.Marker{Kind: schema.HomeRole}.Comment(before.Prefix)+" of ").Scan(&used)
	if err == nil && used {
		err = fmt.Errorf("this installation already has roles with the prefix %s, so the prefix cannot change", before.Prefix)
	}
	return err
}

// formerGrants lists the statements that shut the roles of the present prefix out of this database,
// unless that is $1. A REVOKE on a table covers its columns.
const formerGrants = `
	SELECT coalesce(string_agg(DISTINCT format('REVOKE ALL ON %s FROM %s CASCADE', object, a.grantee::regrole), '; '), '') FROM (
		SELECT 'TABLE ' || oid::regclass, relowner, relacl FROM pg_class
		UNION ALL SELECT 'TABLE ' || c.oid::regclass, relowner, attacl FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE NOT attisdropped
		UNION ALL SELECT 'ROUTINE ' || oid::regprocedure, proowner, proacl FROM pg_proc
		UNION ALL SELECT 'SCHEMA ' || oid::regnamespace, nspowner, nspacl FROM pg_namespace
		UNION ALL SELECT 'DATABASE ' || quote_ident(datname), datdba, datacl FROM pg_database WHERE datname = current_database()
	) acls(object, owner, acl), aclexplode(acl) a, permsync.installation i
	WHERE i.prefix <> $1 AND acl IS NOT NULL AND a.grantee <> owner
	  AND starts_with(shobj_description(a.grantee, 'pg_authid'), format('permsync(%s): ', i.prefix))`

// changePrefix takes a copy away from the original's roles. Left with their grants, they would count
// as outside roles from now on, and so see every row.
func changePrefix(ctx context.Context, conn *pgx.Conn, prefix string) error {
	var script string
	err := conn.QueryRow(ctx, formerGrants, prefix).Scan(&script)
	if err == nil && script != "" {
		_, err = conn.Exec(ctx, script)
	}
	if err == nil {
		_, err = conn.Exec(ctx, `UPDATE permsync.installation SET prefix = $1 WHERE prefix <> $1`, prefix)
	}
	return err
}
