package objects

import (
	"regexp"
	"strconv"
	"strings"
)

var (
	typeToken    = regexp.MustCompile(`"(?:[^"]|"")*"|\([^)]*\)|\[[^\]]*\]|[,.]|[^\s",.(\[]+`)
	commonSchema = regexp.MustCompile(`^(pg_catalog|public) \. `)
)

// canonicalTypes spells a list of argument types in one way, whether a person or the server wrote it.
// The SQL function permsync.takes must agree with it; TestNamesMeanTheSameInGoAndSQL holds both to one table.
func canonicalTypes(list string) string {
	var types []string
	var t writtenType
	for _, token := range append(typeToken.FindAllString(list, -1), ",") {
		switch {
		case token == ",":
			types, t = append(types, t.canonical()), writtenType{}
		case token[0] == '(':
			t.precision = strings.TrimSpace(strings.Trim(token, "()"))
		case token[0] == '[' || strings.EqualFold(token, "array"):
			t.array = "[]"
		case token[0] == '"':
			t.words, t.literal = append(t.words, token[1:len(token)-1]), true
		default:
			t.words, t.literal = append(t.words, FoldASCII(token)), t.literal || token == "."
		}
	}
	return strings.Join(types, ",")
}

// writtenType is one type of a signature, as someone wrote it.
type writtenType struct {
	words     []string
	literal   bool // quoted or with its schema, so not one of SQL's keywords: "char" is not char
	precision string
	array     string
}

// canonical is the type's name in pg_type. A length or precision counts only where it chooses the type.
func (t writtenType) canonical() string {
	const realBits = 24
	name := strings.Join(t.words, " ")
	if t.literal {
		return commonSchema.ReplaceAllString(name, "") + t.array
	}
	if bits, err := strconv.Atoi(t.precision); name == "float" && err == nil && bits <= realBits {
		name = "real"
	}
	return keywordType(name) + t.array
}

func keywordType(name string) string {
	switch name {
	case "int", "integer":
		return "int4"
	case "smallint":
		return "int2"
	case "bigint":
		return "int8"
	case "real":
		return "float4"
	case "float", "double precision":
		return "float8"
	case "decimal", "dec":
		return "numeric"
	case "boolean":
		return "bool"
	case "character varying", "char varying", "nchar varying", "national character varying", "national char varying":
		return "varchar"
	case "character", "char", "nchar", "national character", "national char":
		return "bpchar"
	case "bit varying":
		return "varbit"
	case "time with time zone", "timestamp with time zone":
		return strings.TrimSuffix(name, " with time zone") + "tz"
	}
	if strings.HasPrefix(name, "interval ") { // such as interval day to second
		return "interval"
	}
	return strings.TrimSuffix(name, " without time zone")
}
