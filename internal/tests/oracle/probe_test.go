package oracle

import (
	"context"
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

//go:embed probe.sql
var probeSQL string

//go:embed held.sql
var heldSQL string

// attempt is a statement to try, and what to do with its outcome unless it is refused.
type attempt struct {
	sql  string
	row  row
	then func(outcome string)
}

// holding is a privilege that PostgreSQL says a connection has.
type holding struct {
	columns     []string
	rowSecurity bool
}

func (h holding) equal(other holding) bool {
	return h.rowSecurity == other.rowSecurity && slices.Equal(h.columns, other.columns)
}

// prober finds out what a connection can do by trying it. It knows the schema and nothing of the model.
//
// Statements cost most of the test's time. So it asks PostgreSQL which privileges are held, and tries
// each through all its columns at once. Those that are not held take turns to be tried.
type prober struct {
	conn    *pgx.Conn
	held    map[cell]holding
	found   access
	pending []attempt
	turn    int
	// counts holds how many rows a fresh statement saw in each table with row security.
	counts map[string]int
}

// probe may be given the same subject's last prober, if neither their values nor any table has changed
// since. If their privileges and policies have not either, it only counts rows and calls functions again.
func probe(conn *pgx.Conn, objects []object, turn int, last *prober) (p *prober, err error) {
	p = &prober{conn: conn, found: access{}, turn: turn, counts: map[string]int{}}
	if p.held, err = p.readHeld(); err != nil {
		return nil, err
	}
	if last != nil && maps.EqualFunc(p.held, last.held, holding.equal) {
		// What a promoted function returns depends on the privileges of its owner.
		objects = where(objects, func(o object) bool { return o.isFunction() && o.base != "" })
		p.found, p.counts = maps.Clone(last.found), last.counts
		maps.DeleteFunc(p.found, func(c cell, _ bool) bool { return c.action == received })
	}
	for _, o := range objects {
		for _, action := range privileges(o) {
			h, isHeld := p.held[cell{object: o.id, action: action}]
			p.tryAction(o, action, h, isHeld)
		}
	}
	if err := p.flush(); err != nil {
		return nil, err
	}
	return p, p.checkPrepared()
}

func (p *prober) readHeld() (map[cell]holding, error) {
	var c cell
	var h holding
	held := map[cell]holding{}
	rows, _ := p.conn.Query(context.Background(), heldSQL, pgx.QueryExecModeCacheStatement) // ForEachRow has the error
	_, err := pgx.ForEachRow(rows, []any{&c.object, &c.action, &h.columns, &h.rowSecurity}, func() error {
		held[c] = holding{slices.Clone(h.columns), h.rowSecurity}
		return nil
	})
	return held, err
}

// checkPrepared counts rows through statements that the connection keeps from step to step, whose
// cached plans could hold the policies of the past.
func (p *prober) checkPrepared() error {
	for table, fresh := range p.counts {
		var count int
		if err := p.conn.QueryRow(context.Background(), "SELECT count(*) FROM "+table, pgx.QueryExecModeCacheStatement).Scan(&count); err != nil {
			return fmt.Errorf("counting %s with a prepared statement: %w", table, err)
		} else if count != fresh {
			return fmt.Errorf("a prepared statement sees %d rows of %s, and a fresh one %d", count, table, fresh)
		}
	}
	return nil
}

// hasTurn is true for one call in 16, and for another one in each round.
func (p *prober) hasTurn() bool {
	p.turn++
	return p.turn%16 == 0
}

func (p *prober) try(sql string, r row, then func(outcome string)) {
	p.pending = append(p.pending, attempt{sql, r, then})
}

// flush runs the pending attempts, and those that their outcomes lead to.
func (p *prober) flush() error {
	for len(p.pending) > 0 {
		batch := p.pending
		p.pending = nil
		var outcomes []*string
		statements, rows := each(batch, func(a attempt) string { return a.sql }), each(batch, func(a attempt) string { return rowJSON(a.row) })
		const run = "SELECT information_schema.attempt($1, $2)"
		if err := p.conn.QueryRow(context.Background(), run, pgx.QueryExecModeCacheStatement, statements, rows).Scan(&outcomes); err != nil {
			return err
		}
		for i, outcome := range outcomes {
			if outcome != nil && strings.HasPrefix(*outcome, "!") {
				return fmt.Errorf("%s\nfailed: %s", batch[i].sql, *outcome)
			} else if outcome != nil {
				batch[i].then(*outcome)
			}
		}
	}
	return nil
}

func rowJSON(r row) string {
	var pairs []string
	for column, v := range r {
		pairs = append(pairs, jsonText(column)+": "+jsonValue(v, true))
	}
	return "{" + strings.Join(pairs, ", ") + "}"
}
