package history

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// text spells a value for people: a string without its quotes, and NULL as nothing.
func (r Row) text(column string) string {
	var s string
	if r[column] == nil || json.Unmarshal(r[column], &s) == nil {
		return s
	}
	return string(r[column])
}

// keyOf lists the columns by which messages name a row.
func keyOf(table string) []string {
	switch table {
	case "usuarioperfil_objetos":
		return []string{"fperfil", "fobjeto", "faccion"}
	case "usuario_perfiles":
		return []string{"fusuario", "fperfil"}
	case "usuarioperfil_incluye":
		return []string{"fperfil", "fincluido"}
	case "objeto_columnas":
		return []string{"fobjeto", "fcolumna", "faccion"}
	case "objeto_restricciones":
		return []string{"fobjeto", "faccion"}
	case "setting":
		return []string{"name"}
	}
	return []string{"fcodigo"}
}

// summarize names the row and the values that matter: those that changed, or that are not the default.
func summarize(c Change) string {
	row, key := c.Old, keyOf(c.Table)
	if row == nil {
		row = c.New
	}
	if row == nil {
		return c.Table
	}
	var identity, values []string
	for _, column := range key {
		identity = append(identity, row.text(column))
	}
	for _, column := range slices.Sorted(maps.Keys(row)) {
		switch value := string(row[column]); {
		case c.Operation == "UPDATE" && value != string(c.New[column]):
			values = append(values, fmt.Sprintf("%s %s → %s", column, value, c.New[column]))
		case c.Operation != "UPDATE" && !slices.Contains(key, column) && !isDefault(c.Table, column, value):
			values = append(values, column+" "+value)
		}
	}
	return strings.TrimSuffix(fmt.Sprintf("%s (%s): %s", c.Table, strings.Join(identity, ", "), strings.Join(values, ", ")), ": ")
}

func isDefault(table, column, value string) bool {
	switch {
	case column == "factivo" || column == "fhabilitado":
		return value == "true"
	case column == "fbase" && table == "usuario_perfiles":
		return value == `"main"`
	}
	return column == "fid" || value == "null" || value == "false"
}
