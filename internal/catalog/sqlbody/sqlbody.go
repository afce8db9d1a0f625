// Package sqlbody finds the routines, tables and sequences that the text of a routine names.
//
// PostgreSQL keeps most bodies as text and records nothing about what they use. This package does not
// parse them: it looks at the words round each name. So it may list a name that is never used, such as
// one in a branch that never runs. Where a name is put together at run time, it says that it cannot know.
package sqlbody

import (
	"slices"
	"strings"
)

// Verb is what a body does with a name.
type Verb uint8

// The verbs. They can be combined as a set.
const (
	Select Verb = 1 << iota
	Insert
	Update
	Delete
	Truncate
	Call
	Draw    // from a sequence
	Operate // the name is an operator

	anything = Select | Insert | Update | Delete | Call | Draw
)

// Mention is one name in a body.
type Mention struct {
	Schema, Name string // Schema is empty if the body leaves it to the search path
	Verb         Verb
}

// Body is what a routine's text shows.
type Body struct {
	Mentions []Mention // each once
	// Unknown is what it may do with objects whose names it computes.
	Unknown Verb
}

// Scan reads a body in some language. Those other than SQL and PL/pgSQL can send any text to the server.
func Scan(language, source string) Body {
	var b Body
	tokens := tokenize(source)
	b.scan(tokens)
	switch language {
	case "sql":
	case "plpgsql":
		b.scanDynamic(tokens)
	default:
		b.Unknown = anything
		b.scanLiterals(tokens)
	}
	return b
}

func (b *Body) add(m Mention) {
	if hasHole(m.Schema) {
		m.Schema = ""
	}
	if hasHole(m.Name) {
		b.Unknown |= m.Verb
	} else if !slices.Contains(b.Mentions, m) {
		b.Mentions = append(b.Mentions, m)
	}
}

// scanner walks over the tokens of some statements.
type scanner struct {
	body    *Body
	tokens  []token
	inFrom  []bool  // for each open parenthesis, whether a comma there starts another table
	written Mention // the table that the present statement changes
}

func (b *Body) scan(tokens []token) {
	s := scanner{body: b, tokens: tokens, inFrom: []bool{false}}
	for i := 0; i < len(tokens); i++ {
		t := tokens[i]
		s.follow(i)
		if t.kind == operator {
			b.add(Mention{Name: t.text, Verb: Operate})
		} else if t.isName() && !t.is("only", "lateral", "table") {
			i = s.name(i)
		}
	}
}

func (s *scanner) at(i int) token {
	if i < 0 || i >= len(s.tokens) {
		return token{mark, ""}
	}
	return s.tokens[i]
}

// follow keeps track of the clause that a token is in.
func (s *scanner) follow(i int) {
	depth := len(s.inFrom) - 1
	switch t := s.tokens[i]; {
	case t.is("("):
		s.inFrom = append(s.inFrom, false)
	case t.is(")") && depth > 0:
		s.inFrom = s.inFrom[:depth]
	case t.is(";"):
		s.inFrom[depth], s.written = false, Mention{}
	case s.startsFromList(i):
		s.inFrom[depth] = true
	case t.is("where", "returning"):
		s.inFrom[depth] = false
		// A condition or a result reads the table that is written. An INSERT's WHERE belongs to its query.
		if s.written.Verb != 0 && (t.is("returning") || s.written.Verb != Insert) {
			s.body.add(Mention{s.written.Schema, s.written.Name, Select})
		}
	case t.is("select", "group", "order", "window", "limit", "into", "set", "loop", "values"):
		s.inFrom[depth] = false
	}
}

// startsFromList tells the FROM of a query from those of IS DISTINCT FROM, extract and the like.
func (s *scanner) startsFromList(i int) bool {
	if s.at(i).is("using") {
		return s.written.Verb&(Update|Delete) != 0 && !s.at(i+1).is("(")
	}
	isArgument := s.at(i-2).is("(") && s.at(i-3).is("extract", "substring", "trim", "overlay")
	return s.at(i).is("from") && !s.at(i-1).is("distinct") && !isArgument
}

// name notes the name that starts at a token, and returns the place of its last part.
func (s *scanner) name(first int) (last int) {
	m := Mention{Name: s.tokens[first].text}
	for last = first; s.at(last+1).is(".") && s.at(last+2).isName(); last += 2 {
		m.Schema, m.Name = m.Name, s.at(last+2).text
	}
	m.Verb = s.verb(first, s.at(last+1).is("("))
	switch {
	case m.Verb == 0 && strings.Contains(m.Name, textHole):
		s.body.Unknown = anything
	case m.Verb == 0:
	case m.Verb == Call && slices.Contains([]string{"nextval", "currval"}, m.Name):
		s.sequence(last + 2)
	default:
		s.body.add(m)
		if m.Verb&(Insert|Update|Delete) != 0 {
			s.written = m
		}
	}
	return last
}

// verb tells from the words before a name what is done with it. It is zero for a column, a variable or a keyword.
func (s *scanner) verb(i int, hasArguments bool) Verb {
	before := i - 1
	if s.at(before).is("only", "lateral") {
		before--
	}
	previous, earlier := s.at(before), s.at(before-1)
	switch {
	case previous.is("into") && earlier.is("insert"):
		return Insert
	case previous.is("into") && earlier.is("merge"):
		return Select | Insert | Update
	case previous.is("from") && earlier.is("delete"):
		return Delete
	case previous.is("truncate"), previous.is("table") && earlier.is("truncate"):
		return Truncate
	case previous.is("update") && earlier.is("do"): // INSERT ... ON CONFLICT
		s.body.add(Mention{s.written.Schema, s.written.Name, Select | Update})
		return 0
	case previous.is("update") && !earlier.is("for", "key") && !s.at(i).is("set"):
		return Update
	case hasArguments:
		return Call
	case previous.is("join", "table"), s.startsFromList(before), previous.is(",") && s.inFrom[len(s.inFrom)-1]:
		return Select
	}
	return 0
}

// sequence notes the sequence that the argument of nextval or currval names.
func (s *scanner) sequence(i int) {
	parts := tokenize(s.at(i).text)
	switch {
	case s.at(i).kind != literal || s.at(i+1).is("||") || len(parts) == 0:
		s.body.Unknown |= Draw
	case len(parts) < 3:
		s.body.add(Mention{Name: parts[0].text, Verb: Draw})
	default:
		s.body.add(Mention{parts[len(parts)-3].text, parts[len(parts)-1].text, Draw})
	}
}
