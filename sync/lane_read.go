package sync

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// laneBatch is the most users that the lane deals with in one look.
const laneBatch = 100

// laneCursor is how far the lane has got during one pass.
type laneCursor struct {
	since   time.Time // assignments that ended until then are dealt with
	seen    []int64   // and so are these transactions
	waiting []suspect // the newest last
	// undecided are those whom the rules at hand could not settle.
	undecided []suspect
}

// suspect is a user who may have lost something, by a transaction or else by the end of an assignment.
type suspect struct {
	User string
	XID  *int64
}

func newLaneCursor(since time.Time, seen []int64) *laneCursor {
	return &laneCursor{since: since, seen: append([]int64{}, seen...)}
}

func (c *laneCursor) reconsider() { c.waiting, c.undecided = append(c.undecided, c.waiting...), nil }

// next takes the newest suspects, apart from some users, and reports whether that leaves any others.
func (c *laneCursor) next(apartFrom []string) (batch []suspect, more bool) {
	busy := make(map[string]bool, len(apartFrom))
	for _, user := range apartFrom {
		busy[user] = true
	}
	var left []suspect
	for _, s := range slices.Backward(c.waiting) {
		if !busy[s.User] && len(batch) < laneBatch {
			batch = append(batch, s)
		} else {
			left, more = append(left, s), more || !busy[s.User]
		}
	}
	slices.Reverse(left)
	c.waiting = left
	return batch, more
}

// The lock keeps a TRUNCATE and reload from making the users look deleted.
const beginLane = beginLookups + `; SET LOCAL lock_timeout = '50ms'; LOCK permsync.usuario, permsync.usuario_perfiles IN ACCESS SHARE MODE`

// pendingRowsSQL is the rows of history that no pass has finished applying.
const pendingRowsSQL = `permsync.pending p,
	LATERAL (SELECT id, table_name, operation, old_row, new_row FROM permsync.history WHERE (changed_at, xid) = (p.changed_at, p.xid) OFFSET 0) h`

const suspectsSQL = `
	SELECT code, xid FROM (
		SELECT coalesce(old_row ->> 'fusuario', old_row ->> 'fcodigo'), p.xid, h.id FROM ` + pendingRowsSQL + `
		WHERE p.xid <> ALL ($1::bigint[]) AND old_row IS NOT NULL AND (table_name = 'usuario_perfiles' OR table_name = 'usuario'
		      AND (new_row IS NULL OR new_row -> 'fhabilitado' = 'false' OR new_row -> 'fcodigo' <> old_row -> 'fcodigo'))
		UNION ALL
		SELECT fusuario, NULL, NULL FROM permsync.usuario_perfiles WHERE fhasta > $2 AND fhasta <= now()
	) suspects(code, xid, id) ORDER BY id NULLS LAST`

// advance adds the suspects since the last look, and returns the time by the database's clock.
func (c *laneCursor) advance(ctx context.Context, conn *pgx.Conn) (now time.Time, err error) {
	var xids []int64
	var found []suspect
	var batch pgx.Batch
	batch.Queue(`SELECT now(), ARRAY(SELECT xid FROM permsync.pending)`).QueryRow(func(row pgx.Row) error { return row.Scan(&now, &xids) })
	batch.Queue(suspectsSQL, c.seen, c.since).Query(func(rows pgx.Rows) (err error) {
		found, err = pgx.CollectRows(rows, pgx.RowToStructByPos[suspect])
		return err
	})
	if err := conn.SendBatch(ctx, &batch).Close(); err != nil {
		return now, fmt.Errorf("looking for revocations: %w", err)
	}
	c.since, c.seen, c.waiting = now, xids, append(c.waiting, found...)
	return now, nil
}

// widening is a way in which a change that is not yet in force may give someone more.
type widening struct {
	Kind wideningKind
	Code string // of the profile or user
}

type wideningKind string

const (
	widensAnything wideningKind = "anything"
	widensProfile  wideningKind = "profile"
	loosensFilter  wideningKind = "filter" // a fixed filter changed, or a filter is gone
	changesValues  wideningKind = "values" // of one user
	movesUser      wideningKind = "user"   // to another datastore, or between external and not
)

// wideningsSQL takes any table that it does not know to widen anything.
const wideningsSQL = `
	SELECT DISTINCT w.kind, coalesce(w.code, '') FROM ` + pendingRowsSQL + `, LATERAL (VALUES
		(operation = 'TRUNCATE' OR table_name NOT IN ('usuario', 'usuario_perfiles', 'usuarioperfil', 'usuarioperfil_incluye',
		    'usuarioperfil_objetos', 'objeto_columnas', 'objeto_restricciones'), 'anything', NULL),
		(table_name = 'usuarioperfil' AND new_row IS NOT NULL AND CASE operation
		    WHEN 'INSERT' THEN 'true' IN (new_row -> 'fpublico', new_row -> 'fanonimo')
		    ELSE new_row - '{fdescripcion,fidnum,forden,factivo}'::text[] <> old_row - '{fdescripcion,fidnum,forden,factivo}'::text[] END, 'anything', NULL),
		(table_name = 'objeto_columnas' AND old_row IS NOT NULL, 'anything', NULL),
		(table_name IN ('usuarioperfil_objetos', 'usuarioperfil_incluye', 'objeto_columnas') AND new_row -> 'fexcluir' IS DISTINCT FROM 'true',
		    'profile', new_row ->> 'fperfil'),
		(table_name = 'usuarioperfil_objetos' AND old_row -> 'fexcluir' = 'true', 'profile', old_row ->> 'fperfil'),
		(table_name = 'objeto_restricciones' AND old_row IS NOT NULL OR old_row ->> 'ffiltro' IS NOT NULL, 'filter', NULL),
		(table_name = 'usuario' AND (old_row -> 'fclave', old_row -> 'fatributos') <> (new_row -> 'fclave', new_row -> 'fatributos'),
		    'values', new_row ->> 'fcodigo'),
		(table_name = 'usuario' AND (old_row -> 'fbase', old_row -> 'fexterno') <> (new_row -> 'fbase', new_row -> 'fexterno'),
		    'user', new_row ->> 'fcodigo')
	) w(applies, kind, code)
	WHERE (table_name <> 'usuario_perfiles' AND (table_name <> 'usuario' OR new_row ->> 'fcodigo' = ANY ($1::text[])) OR operation = 'TRUNCATE')
	  AND w.applies`

// readWidenings reads those that can concern some users.
func readWidenings(ctx context.Context, conn *pgx.Conn, users []string) (map[widening]bool, error) {
	var w widening
	widenings := map[widening]bool{}
	rows, _ := conn.Query(ctx, wideningsSQL, users) // ForEachRow has the error
	if _, err := pgx.ForEachRow(rows, []any{(*string)(&w.Kind), &w.Code}, func() error { widenings[w] = true; return nil }); err != nil {
		return nil, fmt.Errorf("reading the changes that are not yet in force: %w", err)
	}
	return widenings, nil
}

// checkRolesAreOurs keeps the lane of a copy of the database away from the original's roles. The lane
// may get that far before the pass has found out, and also after the pass has refused to go on.
func checkRolesAreOurs(ctx context.Context, main *laneLink, prefix string) error {
	var comment *string
	name, cluster := rolename.New(prefix).Users(), schema.Cluster{Server: main.site.Cluster.Server}
	err := main.conn.QueryRow(ctx, `SELECT (SELECT coalesce(shobj_description(oid, 'pg_authid'), '') FROM pg_roles WHERE rolname = $1),
		ARRAY(SELECT datname::text FROM pg_database)`, name).Scan(&comment, &cluster.Databases)
	if err != nil || comment == nil {
		return err
	}
	cluster.Roles = map[string]*schema.Role{name: {Name: name, Marker: schema.MarkerOf(*comment, prefix)}}
	return sqlgen.CheckHome(&cluster, prefix, []string{cluster.Database})
}

// readUsers reads the suspects' rows, and the widenings if any of them is still enabled.
func (r *laneReading) readUsers(ctx context.Context, conn *pgx.Conn, users []string) (err error) {
	if r.model.Users, err = schema.ReadUsers(ctx, conn, users); err != nil {
		return err
	}
	if r.rules != nil && slices.ContainsFunc(r.model.Users, func(u schema.User) bool { return u.Enabled }) {
		r.widenings, err = readWidenings(ctx, conn, users)
	}
	return err
}

// account is a user's role as it is on one server.
type account struct {
	own    bool // permsync created it
	login  bool
	keeper string // empty if it has none
	held   []heldRole
}

// heldRole is a membership between a user and another of permsync's roles.
type heldRole struct {
	role, member, grantor string
	schema.Marker         // of the other role
}

// The other role is one that the user holds, or one that holds the user, as the gateway and a keeper do.
const accountsSQL = `
	SELECT u.rolname, u.rolcanlogin, coalesce(shobj_description(u.oid, 'pg_authid'), ''),
	       coalesce(pg_get_userbyid(m.roleid), ''), coalesce(pg_get_userbyid(m.member), ''), coalesce(pg_get_userbyid(m.grantor), ''),
	       coalesce(shobj_description(m.other, 'pg_authid'), ''), coalesce(m.admin_option, false)
	FROM pg_roles u LEFT JOIN LATERAL (
		SELECT roleid, member, grantor, admin_option, roleid AS other FROM pg_auth_members WHERE member = u.oid
		UNION ALL
		SELECT roleid, member, grantor, admin_option, member FROM pg_auth_members WHERE roleid = u.oid
		OFFSET 0) m ON true
	WHERE u.rolname = ANY ($1::name[]) AND NOT u.rolsuper AND u.rolname <> current_user
	ORDER BY 1, 4`

// readAccounts reads the roles of some users. It leaves out a role of permsync's that is not a user's.
func readAccounts(ctx context.Context, conn *pgx.Conn, prefix string, users []string) (map[string]*account, error) {
	accounts := map[string]*account{}
	var user, comment, otherComment string
	var login, admin bool
	var h heldRole
	rows, _ := conn.Query(ctx, accountsSQL, users) // ForEachRow has the error
	_, err := pgx.ForEachRow(rows, []any{&user, &login, &comment, &h.role, &h.member, &h.grantor, &otherComment, &admin}, func() error {
		kind := schema.MarkerOf(comment, prefix).Kind
		if kind != schema.UserRole && kind != schema.Foreign {
			return nil
		}
		if accounts[user] == nil {
			accounts[user] = &account{own: kind == schema.UserRole, login: login}
		}
		switch h.Marker = schema.MarkerOf(otherComment, prefix); {
		case admin && h.Kind == schema.KeeperRole && h.role == user:
			accounts[user].keeper = h.member
		case admin || h.Kind == schema.Foreign: // drift, if anything, which is for the pass
		case h.member == user || h.Kind == schema.GatewayRole:
			accounts[user].held = append(accounts[user].held, h)
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("reading the users' roles: %w", err)
	}
	return accounts, nil
}
