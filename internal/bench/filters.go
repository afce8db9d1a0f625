package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// The sales are dealt in turn to 1,000 stores, and each filter leaves its user those of one.
const (
	stores   = 1000
	ownStore = 7
)

const salesSQL = `
	CREATE ROLE by_hand LOGIN BYPASSRLS;
	SET LOCAL ROLE app_owner;
	CREATE TABLE sale AS SELECT id, id %% %[2]d AS store_id, 'seller' || id %% %[2]d AS seller, id %% 997 AS total
	FROM generate_series(1, %[1]d) id;
	ALTER TABLE sale ADD PRIMARY KEY (id);
	CREATE INDEX ON sale (store_id);
	CREATE INDEX ON sale (seller);
	CREATE TABLE user_store (login text, store_id int, PRIMARY KEY (login, store_id));
	INSERT INTO user_store SELECT fcodigo, n %% %[2]d FROM generate_series(1, 5000) n, concat('u', n) fcodigo;
	INSERT INTO user_store VALUES ('manager', %[3]d);
	GRANT SELECT ON sale, user_store TO by_hand`

// filterCase is a user's filter and the WHERE that a programmer would write in its place.
type filterCase struct{ name, user, filter, where string }

func filterCases() []filterCase {
	seller := fmt.Sprint("seller", ownStore)
	return []filterCase{
		{"`$linked`", "manager", `{"store_id": {"$linked": {"table": "user_store", "column": "store_id", "user": "login"}}}`,
			"store_id IN (SELECT store_id FROM user_store WHERE login = 'manager')"},
		{"`$user` login", seller, `{"seller": {"$user": "login"}}`, "seller = '" + seller + "'"},
		{"`$user` attribute", "clerk", `{"store_id": {"$user": "store"}}`, fmt.Sprint("store_id = ", ownStore)},
	}
}

func (c filterCase) modelSQL() string {
	return fmt.Sprintf(`
		INSERT INTO permsync.usuarioperfil VALUES ('%[1]s', '');
		INSERT INTO permsync.usuarioperfil_objetos (fperfil, fobjeto, faccion, ffiltro) VALUES ('%[1]s', 'sale', 'SELECT', '%[2]s');
		INSERT INTO permsync.usuario (fcodigo, fatributos) VALUES ('%[1]s', '{"store": %[3]d}');
		INSERT INTO permsync.usuario_perfiles VALUES ('%[1]s', '%[1]s')`, c.user, c.filter, ownStore)
}

// question is a query whose answer is known. It takes a sale's id, which an aggregate ignores.
type question struct {
	name, sql string
	answer    func(id int) int
}

func questions(sales int) []question {
	sum := 0
	for id := ownStore; id <= sales; id += stores {
		sum += id % 997
	}
	return []question{
		{"aggregate", "SELECT sum(total) FROM sale WHERE true", func(int) int { return sum }},
		{"point look-up", "SELECT total FROM sale WHERE id = $1", func(id int) int { return id % 997 }},
	}
}

func (b *bench) filters(ctx context.Context) (rows []row, err error) {
	sales := b.count(1_000_000/stores) * stores
	setup := []string{fmt.Sprintf(salesSQL, sales, stores, ownStore), "VACUUM ANALYZE sale, user_store"}
	for _, c := range filterCases() {
		setup = append(setup, c.modelSQL())
	}
	s, err := b.syncedSite(ctx, b.standard, setup...)
	if err != nil {
		return nil, err
	}
	defer s.close()
	byHand, err := s.login(ctx, "by_hand")
	if err != nil {
		return nil, err
	}
	for _, c := range filterCases() {
		filtered, err := s.login(ctx, c.user)
		if err != nil {
			return nil, err
		}
		for _, q := range questions(sales) {
			for _, prepared := range []bool{true, false} {
				ours, theirs, err := alternate(ctx, b.runs*b.count(500),
					q.trial(filtered, "", prepared, sales), q.trial(byHand, " AND "+c.where, prepared, sales))
				if err != nil {
					return nil, err
				}
				name := fmt.Sprintf("%s filter, %s, %s", c.name, q.name, map[bool]string{true: "prepared", false: "unprepared"}[prepared])
				rows = append(rows, timeRow(name, ours.median(), "hand-written WHERE", theirs.median(), 1.15))
			}
		}
	}
	return rows, nil
}

// trial asks in one round trip, for each of the user's sales in turn. Unprepared, it is planned each time.
func (q question) trial(conn *pgx.Conn, where string, prepared bool, sales int) trial {
	mode, id, sql := pgx.QueryExecModeExec, ownStore, q.sql+where
	if prepared {
		mode = pgx.QueryExecModeCacheStatement
	}
	takesID := strings.Contains(sql, "$1")
	return func(ctx context.Context) (time.Duration, error) {
		id = (id + stores) % sales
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
