package oracle

import (
	"fmt"
	"slices"
	"strings"
)

func (p *prober) tryAction(o object, action string, h holding, isHeld bool) {
	whole := cell{object: o.id, action: action}
	returnsRows := isHeld && o.base != ""
	switch {
	case o.isFunction() && (p.hasTurn() || returnsRows):
		p.tryCall(o)
	case !o.isRelation(), action == "TRUNCATE", action == "REFERENCES":
		// The rest cannot be undone, or need a table of the user's own.
		if isHeld {
			p.found[whole] = true
		}
	case action == "DELETE":
		if isHeld || p.hasTurn() {
			p.try("DELETE FROM "+o.id, nil, func(ids string) { p.note(whole, ids) })
		}
	default:
		try := map[string]func(object, holding){"SELECT": p.trySelect, "INSERT": p.tryInsert, "UPDATE": p.tryUpdate}[action]
		for _, columns := range p.columnGroups(o, action, h.columns) {
			try(o, holding{columns, h.rowSecurity || o.kind == invokerView})
		}
	}
}

func (o object) columnSQL(column string) string { return quoted(o.nameOf(column)) }

// columnGroups lists the columns to name in each statement.
func (p *prober) columnGroups(o object, action string, held []string) (groups [][]string) {
	all := where(o.columns, func(c string) bool { return action == "SELECT" || isWritable(c) })
	isHeld := func(c string) bool { return slices.Contains(held, o.nameOf(c)) }
	if open := where(all, isHeld); o.kind == invokerView { // the table under it has a say in each column
		groups = slices.Collect(slices.Chunk(open, 1))
	} else if len(open) > 0 {
		groups = [][]string{open}
	}
	if closed := without(all, isHeld); p.hasTurn() && len(closed) > 0 {
		groups = append(groups, []string{closed[p.turn/16%len(closed)]})
	}
	return groups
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
	arguments := strings.NewReplacer("integer[]", "ARRAY[id]", "integer", "id", "text", "id::text").Replace(f.args)
	// The argument is a column, so that the planner cannot fold the call away.
	p.try(fmt.Sprintf("SELECT %s.%s%s FROM generate_series(1, 1) id", quoted(f.schema), quoted(f.name), arguments), nil, func(ids string) {
		if p.found[cell{object: f.id, action: "EXECUTE"}] = true; ids != "refused" && f.base != "" {
			p.note(cell{object: f.id, action: received}, ids)
		}
	})
}

func (p *prober) trySelect(o object, h holding) {
	shown := each(h.columns, func(c string) string { return fmt.Sprintf("coalesce("+typeOf(c).show+", 'NULL')", o.columnSQL(c)) })
	p.try(fmt.Sprintf("SELECT string_agg(concat_ws('|', %s), E'\\n') FROM %s", strings.Join(append(shown, "'end'"), ", "), o.id), nil, func(text string) {
		for _, c := range h.columns {
			p.found[cell{o.id, "SELECT", c, ""}] = true
		}
		count := 0
		for line := range strings.Lines(text) {
			count++
			for i, v := range strings.Split(line, "|")[:len(h.columns)] {
				p.found[sight(o.id, h.columns[i], value(v))] = true
			}
		}
		if o.isTable() && h.rowSecurity {
			p.counts[o.id] = count
		}
	})
}

// alike groups rows that must fare the same, so that only the first of each group is tried. Without
// row security that is all of them.
func (h holding) alike(rows []row) [][]row {
	if h.rowSecurity {
		return slices.Collect(slices.Chunk(rows, 1))
	}
	return slices.Collect(slices.Chunk(rows, max(1, len(rows))))
}

func (p *prober) tryInsert(o object, h holding) {
	insert := fmt.Sprintf("INSERT INTO %s (%s) ", o.id, strings.Join(each(h.columns, o.columnSQL), ", "))
	repeated := func(word string) string { return word + strings.Repeat(", "+word, len(h.columns)-1) }
	note := func(rows []row) {
		for _, c := range h.columns {
			p.note(cell{o.id, "INSERT", c, ""}, idsOf(rows))
		}
	}
	if h.rowSecurity { // it may refuse every row and still allow the statement
		p.try(insert+"SELECT "+repeated("NULL")+" WHERE false", nil, func(string) { note(nil) })
	}
	for _, rows := range h.alike(o.rows) {
		p.try(insert+"VALUES ("+repeated("DEFAULT")+")", rows[0], func(string) { note(rows) })
	}
}

func idsOf(rows []row) string {
	return strings.Join(each(rows, func(r row) string { return string(r["id"]) }), ",")
}

func (p *prober) tryUpdate(o object, h holding) {
	emptied := each(h.columns, func(c string) string { return o.columnSQL(c) + " = NULL" })
	p.try(fmt.Sprintf("UPDATE %s SET %s", o.id, strings.Join(emptied, ", ")), nil, func(ids string) {
		for _, column := range h.columns {
			p.note(cell{o.id, "UPDATE", column, ""}, ids)
			p.tryRewrites(o, column, h.alike(where(o.rows, func(r row) bool {
				set, _ := rewritten(r)
				return set == column && slices.Contains(strings.Split(ids, ","), string(r["id"]))
			})))
		}
	})
}

func (p *prober) tryRewrites(o object, column string, groups [][]row) {
	for _, rows := range groups {
		_, changed := rewritten(rows[0])
		p.try(fmt.Sprintf("UPDATE %s SET %s = %s", o.id, o.columnSQL(column), literal(changed[column])), rows[0], func(string) {
			for _, r := range rows {
				p.found[cell{o.id, rewrite, column, r["id"]}] = true
			}
		})
	}
}
