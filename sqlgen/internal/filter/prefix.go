package filter

import (
	"encoding/json"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

var likeEscaper = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)

// afterAnyText sorts after any text that does not begin with 16 times Unicode's last code point, which is no character.
const afterAnyText = "repeat(chr(1114111), 16)"

func (c compiler) startsWith(col operand, source json.RawMessage) (string, error) {
	if !col.typ.isText() {
		return "", problem.Errorf("use $startsWith on text", "%s has type %s, which has no prefix", col, col.typeName())
	}
	isPadded := col.typ.SQL == "bpchar"
	if isPadded {
		col.typ = builtInType("text") // as a char(n), the prefix would lose the spaces at its end
	}
	prefix, err := c.operandFor(col, source)
	if err != nil {
		return "", err
	}
	constant, isConstant := scalarText(source)
	// LIKE would see the spaces that pad a char(n), which its other operators ignore.
	couldMatchPadding := isPadded && strings.HasSuffix(constant, " ")
	switch {
	case col.typ.isCitext():
		return `lower(` + col.sql + `::text COLLATE "default") ^@ lower(` + prefix.sql + `::text COLLATE "default")`, nil
	case col.hasLooseCollation() || prefix.hasLooseCollation():
		return col.sql + ` COLLATE "C" ^@ ` + prefix.sql, nil
	case isConstant && !couldMatchPadding: // the planner finds every kind of index for this by itself
		return col.sql + " LIKE " + sqltext.Literal(likeEscaper.Replace(constant)+"%"), nil
	}
	return Combine(append(c.prefixRange(col, prefix), col.sql+" ^@ "+prefix.sql), " AND "), nil
}

// hasLooseCollation is true of a column with a nondeterministic collation, under which a search for a prefix fails.
func (o operand) hasLooseCollation() bool {
	return o.Column != nil && o.Column.Collation.OID != 0 && !o.Column.Collation.Deterministic
}

// prefixRange gives a B-tree the bounds of a prefix that is a value of the user. The planner derives
// them only from a constant. There are none unless the column has an index that could use them.
func (c compiler) prefixRange(col, prefix operand) []string {
	isWholeColumn := col.Column != nil && !col.isPart
	if !isWholeColumn || prefix.user == "" || c.negated {
		return nil
	}
	end := "(SELECT " + prefix.sql + " || " + afterAnyText + ")"
	for _, index := range c.table.Indexes {
		switch {
		case index.Columns[0] != col.Column.Name || index.ByteOrder == "":
		case index.ByteOrder == schema.PatternOps:
			return []string{col.sql + " ~>=~ " + prefix.sql, col.sql + " ~<~ " + end}
		default:
			collated := col.sql + " COLLATE " + sqltext.Ident(index.ByteOrder)
			return []string{collated + " >= " + prefix.sql, collated + " < " + end}
		}
	}
	return nil
}
