package sqlbody

import (
	"regexp"
	"strings"
)

// Holes stand, in the text of a dynamic statement, for what is computed at run time.
const (
	nameHole = "\x01" // one identifier, from %I or quote_ident
	textHole = "\x02" // any SQL at all
)

func hasHole(name string) bool { return strings.ContainsAny(name, nameHole+textHole) }

// scanDynamic reads the statements that PL/pgSQL's EXECUTE runs.
func (b *Body) scanDynamic(tokens []token) {
	for i, t := range tokens {
		if !t.is("execute") {
			continue
		}
		statement := template(until(tokens[i+1:], ";", "into", "using", "loop"))
		b.scan(tokenize(statement))
		if strings.Contains(statement, textHole) { // its other parts may be anywhere in the body
			b.scanLiterals(tokens)
		}
	}
}

func (b *Body) scanLiterals(tokens []token) {
	for _, t := range tokens {
		if t.kind == literal {
			b.scan(tokenize(t.text))
		}
	}
}

// until returns the tokens before the first of some ends that is outside all parentheses.
func until(tokens []token, ends ...string) []token {
	depth := 0
	for i, t := range tokens {
		switch {
		case depth == 0 && t.is(ends...):
			return tokens[:i]
		case t.is("("):
			depth++
		case t.is(")"):
			depth--
		}
	}
	return tokens
}

// template is the text that an expression builds, with holes for the parts that are computed.
func template(expression []token) string {
	var text strings.Builder
	for len(expression) > 0 {
		part := until(expression, "||")
		text.WriteString(partText(part))
		expression = expression[min(len(part)+1, len(expression)):]
	}
	return text.String()
}

var formatSpecifier = regexp.MustCompile(`%[-0-9$*]*[sIL%]`)

func partText(part []token) string {
	switch {
	case len(part) == 1 && part[0].kind == literal:
		return part[0].text
	case len(part) < 4 || !part[1].is("("):
		return textHole
	case part[0].is("quote_literal", "quote_nullable"):
		return " NULL "
	case part[0].is("quote_ident"):
		return nameHole
	case part[0].is("format"):
		return formatSpecifier.ReplaceAllStringFunc(template(until(part[2:], ",", ")")), func(specifier string) string {
			return map[byte]string{'s': textHole, 'I': nameHole, 'L': " NULL ", '%': "%"}[specifier[len(specifier)-1]]
		})
	}
	return textHole
}
