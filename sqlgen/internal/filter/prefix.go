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
	case prefix.user != "":
		return c.prefixOfUser(col, prefix), nil
	}
	return col.sql + " ^@ " + prefix.sql, nil
}

// hasLooseCollation is true of a column with a nondeterministic collation, under which a search for a prefix fails.
func (o operand) hasLooseCollation() bool {
	return o.Column != nil && o.Column.Collation.OID != 0 && !o.Column.Collation.Deterministic
}

// prefixOfUser gives a B-tree the bounds of a prefix, which the planner derives only from a constant.
// The bounds take a second reading of the user's value, so they are left out unless an index can use them.
func (c compiler) prefixOfUser(col, prefix operand) string {
	test, end := col.sql+" ^@ "+prefix.sql, "("+prefix.sql+" || "+afterAnyText+")"
	if isWholeColumn := col.Column != nil && !col.isPart; !isWholeColumn || c.negated {
		return test
	}
	for _, index := range c.indexes() {
		if index.Columns[0] != col.Column.Name || index.ByteOrder == "" {
			continue
		}
		if index.ByteOrder == schema.PatternOps {
			return Combine([]string{col.sql + " ~>=~ " + prefix.sql, col.sql + " ~<~ " + end}, " AND ")
		}
		collated := col.sql + " COLLATE " + sqltext.Ident(index.ByteOrder)
		terms := []string{collated + " >= " + prefix.sql, collated + " < " + end}
		if index.ByteOrder == "default" { // after a restore into another locale, the bounds alone would let more through
			terms = append(terms, test)
		}
		return Combine(terms, " AND ")
	}
	return test
}
