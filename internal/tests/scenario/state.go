package scenario

import (
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/sqlgen"
)

// stateSQL describes access without any of permsync's own code, and without OIDs or the order of ACLs.
const stateSQL = `
	WITH acls(object, acl) AS (
		SELECT oid::regclass::text, relacl FROM pg_class WHERE relpersistence <> 't' AND oid >= 16384
		UNION ALL SELECT attrelid::regclass || '.' || attname, attacl FROM pg_attribute WHERE NOT attisdropped AND attacl IS NOT NULL
		UNION ALL SELECT oid::regprocedure::text, proacl FROM pg_proc WHERE proacl IS NOT NULL
		UNION ALL SELECT 'schema ' || nspname, nspacl FROM pg_namespace
		UNION ALL SELECT 'database ' || datname, datacl FROM pg_database)
	SELECT format('grant %s %s', object, item) FROM acls, unnest(acl) item WHERE object !~ '^(pg_|information_schema)'
	UNION ALL SELECT format('role %s', (rolname, rolcanlogin, rolinherit, rolsuper, rolcreaterole, rolcreatedb, rolbypassrls))
	FROM pg_roles WHERE oid >= 16384
	UNION ALL SELECT format('member %s of %s %s', member::regrole, roleid::regrole, to_jsonb(m) - '{oid,roleid,member,grantor}'::text[])
	FROM pg_auth_members m WHERE member >= 16384
	UNION ALL SELECT format('row security %s', oid::regclass) FROM pg_class WHERE relrowsecurity
	UNION ALL SELECT format('policy %s', p) FROM pg_policies p
	UNION ALL SELECT format('routine %s', (oid::regprocedure, proowner::regrole, prosecdef, proconfig)) FROM pg_proc
	WHERE oid >= 16384 AND NOT pg_is_other_temp_schema(pronamespace)
	ORDER BY 1`

// State lists the roles, memberships, grants and policies of the main database, one to a line.
func (s *Scenario) State() []string {
	s.T.Helper()
	admin := s.LoginTo(pgtest.Superuser, pgtest.Database)
	defer admin.Close()
	return admin.Rows(stateSQL)
}

func sqlOf(plan *sqlgen.Plan) (sql []string) {
	for _, tx := range plan.Transactions {
		for _, statement := range tx.Statements {
			sql = append(sql, statement.SQL)
		}
		sql = append(sql, "COMMIT")
	}
	return sql
}
