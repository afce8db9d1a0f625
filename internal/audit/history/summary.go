package history

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Text spells a value for people: a string without its quotes, and NULL as nothing.
func (r Row) Text(column string) string {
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
	versions := c.Versions()
	if versions == nil {
		return c.Table
	}
	row, key := versions[0].Row, keyOf(c.Table)
	var identity, values []string
	for _, column := range key {
		identity = append(identity, row.Text(column))
	}
	for _, column := range slices.Sorted(maps.Keys(row)) {
		switch value := versions[0].spell(column); {
		case c.Operation == "UPDATE" && value != versions[1].spell(column):
			values = append(values, fmt.Sprintf("%s %s → %s", column, value, versions[1].spell(column)))
		case c.Operation != "UPDATE" && !slices.Contains(key, column) && !isDefault(c.Table, column, value):
			values = append(values, column+" "+value)
		}
	}
	return strings.TrimSuffix(fmt.Sprintf("%s (%s): %s", c.Table, strings.Join(identity, ", "), strings.Join(values, ", ")), ": ")
}

// spell tells JSON's null, which as a filter grants nothing, from SQL's, which grants every row.
func (v Version) spell(column string) string {
	if slices.Contains(v.JSONNulls, column) {
		return "JSON null"
	}
	return string(v.Row[column])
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
