package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// The sales are dealt in turn to 1,000 stores, and each filter leaves its user those of one.
const (
	stores   = 1000
	ownStore = 7
)

// The hand-written WHERE reads a twin of the table that has no row security. So one connection can ask
// both: two would differ by more than the filter costs, according to the processor that each gets.
const (
	filteredTable = "sale"
	openTable     = "open_sale"
)

const salesSQL = `
	SET LOCAL ROLE app_owner;
	CREATE TABLE %[1]s AS SELECT id, id %% %[3]d AS store_id, 'seller' || id %% %[3]d AS seller, id %% 997 AS total
	FROM generate_series(1, %[2]d) id;
	ALTER TABLE %[1]s ADD PRIMARY KEY (id);
	CREATE INDEX ON %[1]s (store_id);
	CREATE INDEX ON %[1]s (seller)`

const linksSQL = `
	SET LOCAL ROLE app_owner;
	CREATE TABLE user_store (login text, store_id int, role text DEFAULT 'editor', PRIMARY KEY (login, store_id));
	INSERT INTO user_store SELECT fcodigo, n %% %d FROM generate_series(1, 5000) n, concat('u', n) fcodigo;
	INSERT INTO user_store VALUES ('manager', %d)`

// filterCase is a user's filter and the WHERE that a programmer would write in its place.
type filterCase struct{ name, user, filter, where string }

const ownLinks = `"table": "user_store", "column": "store_id", "user": "login"`

func filterCases() []filterCase {
	seller := fmt.Sprint("seller", ownStore)
	return []filterCase{
		{"`$linked`", "manager", `{"store_id": {"$linked": {` + ownLinks + `}}}`,
			"store_id IN (SELECT store_id FROM user_store WHERE login = 'manager')"},
		{"`$user` login", seller, `{"seller": {"$user": "login"}}`, "seller = '" + seller + "'"},
		{"`$user` attribute", "clerk", `{"store_id": {"$user": "store"}}`, fmt.Sprint("store_id = ", ownStore)},
	}
}

// userSQL adds a user with a profile of the same name, which can read some tables. Each has a filter, or "".
func userSQL(user string, filters map[string]string) string {
	sql := fmt.Sprintf(`
		INSERT INTO permsync.usuarioperfil VALUES ('%[1]s', '');
		INSERT INTO permsync.usuario (fcodigo, fatributos) VALUES ('%[1]s', '{"store": %[2]d, "stores": [%[2]d], "path": "/%[2]d/", "level": 3}');
		INSERT INTO permsync.usuario_perfiles VALUES ('%[1]s', '%[1]s')`, user, ownStore)
	for _, table := range slices.Sorted(maps.Keys(filters)) {
		sql += fmt.Sprintf(`; INSERT INTO permsync.usuarioperfil_objetos (fperfil, fobjeto, faccion, ffiltro)
			VALUES ('%s', '%s', 'SELECT', nullif('%s', '')::jsonb)`, user, table, filters[table])
	}
	return sql
}

// question is a query, with a place for its table, whose answer is known. It takes a row's id, which an aggregate ignores.
type question struct {
	name, sql string
	answer    func(id int) int
	rows      int // in the table
	step      int // the user's rows are ownStore and each step after it
}

// questions are about a table whose column total is id % 997.
func questions(rows, step int) (aggregate, lookUp question) {
	sum := 0
	for id := ownStore; id <= rows; id += step {
		sum += id % 997
	}
	return question{"aggregate", "SELECT sum(total) FROM %s WHERE true", func(int) int { return sum }, rows, step},
		question{"point look-up", "SELECT total FROM %s WHERE id = $1", func(id int) int { return id % 997 }, rows, step}
}

func (b *bench) filters(ctx context.Context) ([]row, error) {
	sales := b.count(1_000_000/stores) * stores
	return b.compareFilters(ctx, filterCases(), sales, stores, 1.15,
		fmt.Sprintf(salesSQL, filteredTable, sales, stores), fmt.Sprintf(salesSQL, openTable, sales, stores))
}

// compareFilters times each case beside its WHERE, once some statements have made the two tables.
func (b *bench) compareFilters(ctx context.Context, cases []filterCase, sales, step int, target float64, setup ...string) (rows []row, err error) {
	setup = append(setup, fmt.Sprintf(linksSQL, stores, ownStore), "VACUUM ANALYZE user_store, "+filteredTable+", "+openTable)
	for _, c := range cases {
		setup = append(setup, userSQL(c.user, map[string]string{filteredTable: c.filter, openTable: "", "user_store": ""}))
	}
	s, err := b.syncedSite(ctx, b.standard, setup...)
	if err != nil {
		return nil, err
	}
	defer s.close()
	aggregate, lookUp := questions(sales, step)
	for _, c := range cases {
		conn, err := s.login(ctx, c.user)
		if err != nil {
			return nil, err
		}
		for _, q := range []question{aggregate, lookUp} {
			for _, prepared := range []bool{true, false} {
				ours, theirs, err := alternate(ctx, b.runs*b.count(500),
					q.trial(conn, filteredTable, "", prepared), q.trial(conn, openTable, " AND "+c.where, prepared))
				if err != nil {
					return nil, err
				}
				rows = append(rows, timeRow(c.name+" filter, "+q.title(prepared), ours.median(), "hand-written WHERE", theirs.median(), target))
			}
		}
	}
	return rows, nil
}

func (q question) title(prepared bool) string {
	if prepared {
		return q.name + ", prepared"
	}
	return q.name + ", unprepared"
}

// trial asks in one round trip, for each of the user's sales in turn. Unprepared, it is planned each time.
func (q question) trial(conn *pgx.Conn, table, where string, prepared bool) trial {
	mode, id, sql := pgx.QueryExecModeExec, ownStore, fmt.Sprintf(q.sql, table)+where
	if prepared {
		mode = pgx.QueryExecModeCacheStatement
	}
	takesID := strings.Contains(sql, "$1")
	return func(ctx context.Context) (time.Duration, error) {
		id = (id + q.step) % q.rows
		args := []any{mode}
		if takesID {
			args = append(args, id)
		}
		var got int
		began := time.Now()
		err := conn.QueryRow(ctx, sql, args...).Scan(&got)
		took := time.Since(began)
		if err == nil && got != q.answer(id) {
			err = fmt.Errorf("%s gave %s %d, not %d", sql, conn.Config().User, got, q.answer(id))
		}
		return took, err
	}
}
