package oracle

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
)

const oddText = `o'k\ $$%`

// domains holds the values of each column. A table has each once, so these columns tell its rows apart.
func domains() map[string][]value {
	return map[string][]value{
		"id":  {"1", "2", "3", "4"},
		zone:  {null, "", "norte", oddText},
		"n":   {null, "1", "2", "3"},
		owner: {null, "ana", "Bob", "2"},
		state: {null, "abierto", "cerrado", "anulado"},
		due:   {null, "-40", "-10", "10"},
		teams: {null, "", "norte", "sur," + oddText},
		meta:  {null, `{"owner": null}`, `{"owner": {"id": "ana"}}`, `{"tags": ["x", 1], "owner": {"id": 2}}`},
	}
}

func (g *generator) rows() []row {
	rows := []row{{}, {}, {}, {}}
	for _, column := range slices.Sorted(maps.Keys(domains())) {
		values := domains()[column]
		if column != "id" {
			values = shuffled(g, values...)
		}
		for i, v := range values {
			rows[i][column] = v
		}
	}
	for i, key := range shuffled(g, 0, 1, 2, 3) {
		rows[i][serial], rows[i][extra], rows[i][tenfold] = number(i+1), number(4-i), number(10*(i+1))
		rows[i][org], rows[i][num] = number(1+key/2), number(1+key%2)
	}
	return rows
}

func number(n int) value { return value(strconv.Itoa(n)) }

// columnType has the SQL that turns a value into what a column stores, and back.
type columnType struct{ name, store, show string }

func typeOf(column string) columnType {
	switch column {
	case zone, owner:
		return columnType{"text", "%s::text", "%s"}
	case state: // the casts need USAGE on both schemas
		return columnType{"tipos.estado", "%s::tipos.estado", "%s::tipos.estado::enums.state::text"}
	case due:
		return columnType{"timestamptz", "now() + %s::integer * interval '24 hours'", "round(extract(epoch FROM %s - now()) / 86400)::text"}
	case teams:
		return columnType{"text[]", "string_to_array(%s, ',')", "array_to_string(%s, ',')"}
	case meta:
		return columnType{"jsonb", "%s::jsonb", "%s::text"}
	}
	return columnType{"integer", "%s::integer", "%s::text"}
}

func stored(column string, v value) string { return fmt.Sprintf(typeOf(column).store, literal(v)) }

// columnDefinition takes its default from a setting, so that a probe can insert any row through any column.
func columnDefinition(column string) string {
	switch column {
	case serial:
		return serial + " serial"
	case tenfold:
		return quoted(tenfold) + " integer GENERATED ALWAYS AS (id * 10) STORED"
	}
	probed := fmt.Sprintf("(nullif(current_setting('probe.row', true), '')::jsonb ->> %s)", literal(column))
	return fmt.Sprintf("%s %s DEFAULT %s", quoted(column), typeOf(column).name, fmt.Sprintf(typeOf(column).store, probed))
}
