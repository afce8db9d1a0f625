package oracle

import (
	"context"
	_ "embed"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

//go:embed probe.sql
var probeSQL string

// attempt is a statement to try, and what to do with its outcome unless it is refused.
type attempt struct {
	sql  string
	row  row
	then func(outcome string)
}

// prober finds out what a connection can do by trying it. It knows the schema and nothing of the model.
type prober struct {
	found   access
	pending []attempt
}

func probe(ctx context.Context, conn *pgx.Conn, objects []object) (access, error) {
	p := &prober{found: access{}}
	for _, o := range objects {
		for _, action := range privileges(o) {
			p.tryAction(o, action)
		}
	}
	for len(p.pending) > 0 {
		if err := p.flush(ctx, conn); err != nil {
			return nil, err
		}
	}
	return p.found, p.checkPrepared(ctx, conn, objects)
}

// checkPrepared counts rows through statements that the connection keeps from step to step, whose
// cached plans could hold the policies of the past.
func (p *prober) checkPrepared(ctx context.Context, conn *pgx.Conn, objects []object) error {
	for _, o := range where(objects, object.isTable) {
		columns, count := p.columnsFound(o, "SELECT"), 0
		if len(columns) == 0 {
			continue
		}
		if err := conn.QueryRow(ctx, "SELECT count(*) FROM "+o.id(), pgx.QueryExecModeCacheStatement).Scan(&count); err != nil {
			return fmt.Errorf("counting %s with a prepared statement: %w", o.id(), err)
		}
		if fresh := where(o.rows, func(r row) bool { return p.found[cell{o.id(), "SELECT", columns[0], r["id"]}] }); count != len(fresh) {
			return fmt.Errorf("a prepared statement sees %d rows of %s, and a fresh one %d", count, o.id(), len(fresh))
		}
	}
	return nil
}

func (p *prober) try(sql string, r row, then func(outcome string)) {
	p.pending = append(p.pending, attempt{sql, r, then})
}

func (p *prober) flush(ctx context.Context, conn *pgx.Conn) error {
	batch := p.pending
	p.pending = nil
	var outcomes []*string
	statements, rows := each(batch, func(a attempt) string { return a.sql }), each(batch, func(a attempt) string { return rowJSON(a.row) })
	if err := conn.QueryRow(ctx, "SELECT information_schema.attempt($1, $2)", statements, rows).Scan(&outcomes); err != nil {
		return err
	}
	for i, outcome := range outcomes {
		if outcome != nil && strings.HasPrefix(*outcome, "!") {
			return fmt.Errorf("%s\nfailed: %s", batch[i].sql, *outcome)
		} else if outcome != nil {
			batch[i].then(*outcome)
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

func (p *prober) tryAction(o object, action string) {
	whole := cell{object: o.id(), action: action}
	switch {
	case o.isFunction():
		p.tryCall(o)
	case o.kind == sequence, action == "TRUNCATE", action == "REFERENCES":
		// These cannot be undone, or need a table of the user's own.
		ask := map[string]string{"TRUNCATE": "has_table_privilege", "REFERENCES": "has_any_column_privilege"}[action]
		if o.kind == sequence {
			ask = "has_sequence_privilege"
		}
		p.try(fmt.Sprintf("SELECT 1 WHERE %s(%s, '%s')", ask, literal(o.id()), action), nil, func(outcome string) {
			if outcome != "" {
				p.found[whole] = true
			}
		})
	case action == "DELETE":
		p.try("DELETE FROM "+o.id(), nil, func(ids string) { p.note(whole, ids) })
	default:
		for _, column := range o.columns {
			map[string]func(object, string){"SELECT": p.trySelect, "INSERT": p.tryInsert, "UPDATE": p.tryUpdate}[action](o, column)
		}
	}
}

// note records that a statement ran, and the rows that it reached.
func (p *prober) note(c cell, ids string) {
	p.found[c] = true
	for id := range strings.SplitSeq(ids, ",") {
		c.row = value(id)
		p.found[c] = true
	}
}

func (p *prober) tryCall(f object) {
	arguments := strings.NewReplacer("integer", "id", "text", "id::text").Replace(f.args)
	// The argument is a column, so that the planner cannot fold the call away.
	p.try(fmt.Sprintf("SELECT %s.%s%s FROM generate_series(1, 1) id", quoted(f.schema), quoted(f.name), arguments), nil, func(ids string) {
		if p.found[cell{object: f.id(), action: "EXECUTE"}] = true; ids != "refused" && f.base != "" {
			p.note(cell{object: f.id(), action: received}, ids)
		}
	})
}

func (p *prober) trySelect(o object, column string) {
	// Each value turns into the id of its row, without reading the id column.
	cases := each(o.rows, func(r row) string {
		return fmt.Sprintf("WHEN %s IS NOT DISTINCT FROM %s THEN '%s'", quoted(column), literal(r[column]), r["id"])
	})
	p.try(fmt.Sprintf("SELECT string_agg(CASE %s ELSE '?' END, ',') FROM %s", strings.Join(cases, " "), o.id()), nil, func(ids string) {
		p.note(cell{o.id(), "SELECT", column, ""}, ids)
	})
}

// tryInsert tries the rows through one column, and takes the outcome for the others: PostgreSQL checks
// the new row without regard to the columns that were named.
func (p *prober) tryInsert(o object, column string) {
	insert := fmt.Sprintf("INSERT INTO %s (%s) ", o.id(), quoted(column))
	p.try(insert+"SELECT NULL WHERE false", nil, func(string) {
		isFirst := len(p.columnsFound(o, "INSERT")) == 0
		if p.found[cell{o.id(), "INSERT", column, ""}] = true; !isFirst {
			return
		}
		for _, r := range o.rows {
			p.try(insert+"VALUES (DEFAULT)", r, func(string) {
				for _, c := range p.columnsFound(o, "INSERT") {
					p.found[cell{o.id(), "INSERT", c, r["id"]}] = true
				}
			})
		}
	})
}

func (p *prober) columnsFound(o object, action string) []string {
	return where(o.columns, func(c string) bool { return p.found[cell{o.id(), action, c, ""}] })
}

func (p *prober) tryUpdate(o object, column string) {
	update := fmt.Sprintf("UPDATE %s SET %s = ", o.id(), quoted(column))
	p.try(update+"NULL", nil, func(ids string) {
		p.note(cell{o.id(), "UPDATE", column, ""}, ids)
		for _, r := range o.rows {
			if set, changed := rewritten(r); set == column && slices.Contains(strings.Split(ids, ","), string(r["id"])) {
				p.try(update+literal(changed[set]), r, func(string) { p.found[cell{o.id(), rewrite, column, r["id"]}] = true })
			}
		}
	})
}
