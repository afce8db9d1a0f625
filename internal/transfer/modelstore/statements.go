package modelstore

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// statements puts the profiles that change type into one statement: one at a time, they could pass
// through a state in which a profile includes a higher type.
func statements(held rights, changes []Change, together int) []statement {
	var list, retyped []statement
	at := 0
	for len(changes) > 0 {
		if n := leadingInserts(changes, together); n > 0 {
			list, changes = append(list, insertStatement(changes[:n], held[changes[0].Row.Table].inserts)), changes[n:]
			continue
		}
		c := changes[0]
		changes = changes[1:]
		if c.Operation == Update && c.Row.Table == modelrow.Profiles && c.Row.Get(modelrow.Type) != c.Old.Get(modelrow.Type) {
			retyped, at = append(retyped, statement{change: c}), len(list)
			c.Old = c.Old.Clone()
			if c.Old.Set(modelrow.Type, c.Row.Get(modelrow.Type)); len(c.Columns()) == 0 {
				continue
			}
		}
		list = append(list, editStatement(c))
	}
	if len(retyped) == 0 {
		return list
	}
	var codes, types []string
	for _, s := range retyped {
		codes, types = append(codes, s.change.Row.Text(modelrow.Code)), append(types, s.change.Row.Text(modelrow.Type))
	}
	return slices.Insert(list, at, statement{
		sql:  "UPDATE permsync.usuarioperfil SET ftipo = nullif(n.type, '') FROM unnest($1::text[], $2::text[]) n(code, type) WHERE fcodigo = n.code",
		args: []any{codes, types}, rows: len(codes), change: retyped[0].change,
	})
}

// leadingInserts counts the inserts at the start of a list that one statement can make.
func leadingInserts(changes []Change, most int) (n int) {
	first := changes[0]
	joins := func(c Change) bool {
		return c.Operation == Insert && c.Row.Table == first.Row.Table && c.KeepsID == first.KeepsID
	}
	for n < min(len(changes), most) && joins(changes[n]) {
		n++
	}
	return n
}

// insertStatement leaves out the columns that the role may not insert. The rows have defaults there.
func insertStatement(changes []Change, allowed columnList) statement {
	s, t := statement{rows: len(changes)}, changes[0].Row.Table
	columns := slices.DeleteFunc(slices.Clone(t.Columns()), func(c modelrow.Column) bool { return !allowed.has(c.Field) })
	keepsID := changes[0].KeepsID && allowed.has(modelrow.ID)
	var names, rows []string
	for _, column := range columns {
		names = append(names, string(column.Field))
	}
	if keepsID {
		names = append(names, string(modelrow.ID))
	}
	for _, s.change = range changes {
		var values []string
		for _, column := range columns {
			values = append(values, s.bind(column))
		}
		if keepsID {
			values = append(values, s.bindID())
		}
		rows = append(rows, "("+strings.Join(values, ", ")+")")
	}
	s.sql = fmt.Sprintf("INSERT INTO permsync.%s (%s) VALUES %s", t.Name(), strings.Join(names, ", "), strings.Join(rows, ", "))
	return s
}

func editStatement(c Change) statement {
	s := statement{change: c, rows: 1}
	if c.Operation == Delete {
		s.sql = fmt.Sprintf("DELETE FROM permsync.%s WHERE %s", c.Row.Table.Name(), s.where())
		return s
	}
	settings := s.equalities(c.Columns())
	if c.Moved && c.KeepsID {
		settings = append(settings, "fid = "+s.bindID())
	} else if c.Moved {
		settings = append(settings, "fid = DEFAULT")
	}
	s.sql = fmt.Sprintf("UPDATE permsync.%s SET %s WHERE %s", c.Row.Table.Name(), strings.Join(settings, ", "), s.where())
	return s
}

func (s *statement) where() string {
	t := s.change.Row.Table
	if t.KeyLength() == 0 {
		return "fid = " + s.bindID()
	}
	return strings.Join(s.equalities(t.Columns()[:t.KeyLength()]), " AND ")
}

func (s *statement) equalities(columns []modelrow.Column) (list []string) {
	for _, column := range columns {
		list = append(list, string(column.Field)+" = "+s.bind(column))
	}
	return list
}

func (s *statement) bindID() string {
	s.args = append(s.args, s.change.Row.ID)
	return "$" + strconv.Itoa(len(s.args)) + "::bigint"
}

// bind passes a cell as a parameter and returns the SQL that reads it.
func (s *statement) bind(column modelrow.Column) string {
	switch c := s.change.Row.Get(column.Field); {
	case !c.Valid:
		s.args = append(s.args, nil)
	case column.Kind == modelrow.List:
		s.args = append(s.args, append([]string{}, c.Items()...))
	default:
		s.args = append(s.args, c.Text)
	}
	casts := [...]string{
		modelrow.Text: "", modelrow.Boolean: "::boolean", modelrow.Integer: "::integer",
		modelrow.Time: "::timestamptz", modelrow.List: "[]", modelrow.JSON: "::jsonb",
	}
	return "$" + strconv.Itoa(len(s.args)) + "::text" + casts[column.Kind]
}
