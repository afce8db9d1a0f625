package objects

import (
	"regexp"
	"strings"
)

var (
	typeToken    = regexp.MustCompile(`"(?:[^"]|"")*"|\([^)]*\)|\[[^\]]*\]|[,.]|[^\s",.(\[]+`)
	commonSchema = regexp.MustCompile(`^(pg_catalog|public) \. `)
)

// canonicalTypes spells a list of argument types in one way, whether a person or the server wrote it.
func canonicalTypes(list string) string {
	var types, words []string
	array := ""
	for _, token := range append(typeToken.FindAllString(list, -1), ",") {
		switch {
		case token == ",":
			types = append(types, typeAlias(commonSchema.ReplaceAllString(strings.Join(words, " "), ""))+array)
			words, array = nil, ""
		case token[0] == '(': // a length or precision is no part of a signature
		case token[0] == '[' || strings.EqualFold(token, "array"):
			array = "[]"
		case token == `"char"`: // not the same type as char
			words = append(words, token)
		case token[0] == '"':
			words = append(words, token[1:len(token)-1])
		default:
			words = append(words, FoldASCII(token))
		}
	}
	return strings.Join(types, ",")
}

func typeAlias(name string) string {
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
	case "character varying", "char varying":
		return "varchar"
	case "character", "char":
		return "bpchar"
	case "bit varying":
		return "varbit"
	case "time with time zone", "timestamp with time zone":
		return strings.TrimSuffix(name, " with time zone") + "tz"
	}
	return strings.TrimSuffix(name, " without time zone")
}
