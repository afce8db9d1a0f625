package oracle

import (
	"maps"
	"slices"
)

// cell is the smallest piece of access. Without a row it means that the statement is not refused.
type cell struct {
	object, action, column string
	row                    value // its id; for SELECT, see sight
}

// sight is the cell of seeing a value in a column. A probe cannot tell the row: it may not read the id.
func sight(object, column string, v value) cell { return cell{object, "SELECT", column, "=" + v} }

// access is all that someone can do.
type access map[cell]bool

// Actions of cells that are not privileges.
const (
	logIn    = "LOGIN"
	rewrite  = "UPDATE TO" // turning a row into rewritten(row)
	received = "RESULT"    // getting a row from a function that reads a table
)

// rewritten changes one column of a row, so that the filter of an UPDATE meets a new row.
func rewritten(r row) (column string, changed row) {
	column, to := "n", value("2")
	if r["id"] == "2" || r["id"] == "3" {
		column, to = zone, "norte"
	}
	changed = maps.Clone(r)
	changed[column] = to
	return column, changed
}

// accessOf lists all that an actor must be able to do.
func (w *world) accessOf(a actor) access {
	cells := access{}
	for _, o := range w.objects {
		for _, action := range privileges(o) {
			switch {
			case o.isRelation() && action != "TRUNCATE" && action != "REFERENCES":
				w.addRows(cells, a, o, action)
			case w.can(a, o, action):
				cells[cell{object: o.id, action: action}] = true
				w.addResult(cells, a, o)
			}
		}
	}
	return cells
}

func (w *world) addRows(cells access, a actor, o object, action string) {
	id, columns := o.id, w.usable(a, o, action)
	if len(columns) == 0 {
		return
	} else if action == "DELETE" {
		columns = []string{""}
	}
	for _, column := range columns {
		cells[cell{id, action, column, ""}] = true
	}
	for _, r := range o.rows {
		if !w.reaches(a, o, action, r) {
			continue
		}
		set, changed := rewritten(r)
		for _, column := range columns {
			if action == "SELECT" {
				cells[sight(id, column, r[column])] = true
				continue
			}
			cells[cell{id, action, column, r["id"]}] = true
			if action == "UPDATE" && set == column && w.allows(a, o, action, changed, true) {
				cells[cell{id, rewrite, column, r["id"]}] = true
			}
		}
	}
}

// usable lists the columns that a statement can name. PostgreSQL checks an invoker view's table too.
func (w *world) usable(a actor, o object, action string) []string {
	columns := w.columns(a, o, action)
	if action == "INSERT" || action == "UPDATE" {
		columns = slices.DeleteFunc(slices.Clone(columns), func(c string) bool { return !isWritable(c) })
	}
	if o.kind != invokerView {
		return columns
	}
	table, _ := w.object(o.base)
	below := object{columns: w.columns(a, table, action)}
	return slices.DeleteFunc(slices.Clone(columns), func(c string) bool {
		return !below.has(c) || action == "SELECT" && !below.has(o.columns...)
	})
}

// addResult adds the ids that a function returns, if it reads a table.
func (w *world) addResult(cells access, a actor, f object) {
	table, reads := w.object(f.base)
	if !f.isFunction() || !reads {
		return
	}
	if promoters := w.promoters(f); len(promoters) > 0 && w.closed[f.id] {
		a.profiles = w.withIncluded(promoters...)
	}
	if !slices.Contains(w.columns(a, table, "SELECT"), "id") {
		return
	}
	cells[cell{object: f.id, action: received}] = true
	for _, r := range table.rows {
		if w.reaches(a, table, "SELECT", r) {
			cells[cell{f.id, received, "", r["id"]}] = true
		}
	}
}

// directly gives the cell of a table that a cell of an invoker view or a function stands for, or else
// the zero cell. Whoever has that one gains nothing by this one.
func (w *world) directly(c cell) cell {
	switch o, _ := w.object(c.object); {
	case o.kind == invokerView:
		return cell{o.base, c.action, c.column, c.row}
	case c.action == received && c.row == "":
		return cell{o.base, "SELECT", "id", ""}
	case c.action == received:
		return sight(o.base, "id", c.row)
	}
	return cell{}
}

// mayBring lists the sequences, functions and schemas that an actor's permissions may bring along.
// That they bring enough shows in the statements that need them; this is the most that they may bring.
func (w *world) mayBring(a actor) access {
	cells := access{}
	for _, o := range w.objects {
		if o.isFunction() && !w.closed[o.id] { // it takes only its schema, and what it calls
			cells[cell{object: o.id, action: "EXECUTE"}] = true
		}
		if o.kind == namespace && w.isSuper(a) && !o.offLimits {
			cells[cell{object: o.id, action: "USAGE"}] = true
		}
		for _, action := range privileges(o) {
			for _, p := range w.permissionsOf(a, o, action) {
				needs := slices.Concat(o.needs, calls(p.rows.filter, p.rows.check), []string{schemaID(o.schema)})
				for _, f := range w.fixedFilters(o, action) {
					needs = append(needs, calls(f.rows.filter, f.rows.check)...)
				}
				w.bring(cells, needs, action == "INSERT" || action == "UPDATE")
			}
		}
	}
	return cells
}

func (w *world) bring(cells access, needs []string, writes bool) {
	for _, id := range needs {
		switch needed, _ := w.object(id); {
		case needed.isFunction():
			cells[cell{object: id, action: "EXECUTE"}] = true
			w.bring(cells, needed.needs, writes)
		case needed.kind == namespace, needed.kind == sequence && writes:
			cells[cell{object: id, action: "USAGE"}] = true
		}
	}
}
