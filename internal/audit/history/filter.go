package history

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/permsync/permsync/internal/audit/loosename"
	"github.com/permsync/permsync/internal/sqltext"
)

// filter applies a query to rows and statements.
type filter struct {
	Query
	prefix string // of the profiles' roles
	object loosename.Name
	words  *regexp.Regexp // finds the names and strings in SQL
}

func newFilter(q Query) filter {
	const part = `(?:(?:U&)?"(?:[^"]|"")*"|[\pL\pN_$]+)`
	return filter{Query: q, object: loosename.Parse(q.Object), words: regexp.MustCompile(`E?'(?:[^']|'')*'|` + part + `(?:\.` + part + `)?`)}
}

func (f filter) inTime(at time.Time) bool {
	return !at.Before(f.Since) && (f.Until.IsZero() || at.Before(f.Until))
}

func (f filter) isAboutSomething() bool { return f.User+f.Profile+f.Object != "" }

func (f filter) matchesChange(c Change) bool {
	if f.By != "" && !strings.EqualFold(f.By, c.Login) && !strings.EqualFold(f.By, c.Actor) {
		return false
	}
	has := func(matches func(string) bool, table string, columns ...string) bool {
		if c.Table == table {
			columns = append(columns, "fcodigo")
		}
		return slices.ContainsFunc(columns, func(column string) bool {
			return c.Old[column] != nil && matches(c.Old.text(column)) || c.New[column] != nil && matches(c.New.text(column))
		})
	}
	is := func(code string) func(string) bool { return func(s string) bool { return strings.EqualFold(s, code) } }
	return c.Operation == "TRUNCATE" && f.concerns(c.Table) ||
		(f.User == "" || has(is(f.User), "usuario", "fusuario")) &&
			(f.Profile == "" || has(is(f.Profile), "usuarioperfil", "fperfil", "fincluido")) &&
			(f.Object == "" || has(f.matchesObject, "", "fobjeto"))
}

// matchesObject looks for a bare name in any schema, but not in the patterns of every schema.
func (f filter) matchesObject(written string) bool {
	wanted := f.object
	if strings.Contains(written, "*") {
		wanted = wanted.InSchema("public")
	}
	return wanted.Meets(loosename.Parse(written).InSchema("public"))
}

// concerns reports whether a table can have rows that match.
func (f filter) concerns(table string) bool {
	users := table == "usuario" || table == "usuario_perfiles"
	objects := strings.Contains(table, "objeto")
	profiles := strings.Contains(table, "perfil") || table == "objeto_columnas"
	return (f.User == "" || users) && (f.Profile == "" || profiles) && (f.Object == "" || objects)
}

// mayBeIn spares most passes the parsing: a plain code appears in the JSON as it is.
func (f filter) mayBeIn(statements []byte) bool {
	for _, code := range []string{strings.ToLower(f.User), strings.ToLower(f.Profile)} {
		if code != "" && sqltext.Ident(code) == code && !bytes.Contains(bytes.ToLower(statements), []byte(code)) {
			return false
		}
	}
	return true
}

func (f filter) matchesStatement(s Statement) bool {
	words := f.words.FindAllString(s.SQL, -1)
	names := func(name string) bool {
		quoted, literal := sqltext.Ident(name), sqltext.Literal(name)
		return slices.ContainsFunc(words, func(word string) bool {
			// Keywords are in upper case, and no plain name is.
			return word == sqltext.Ident(strings.ToLower(name)) || word[len(word)-1] == '\'' && strings.EqualFold(word, literal) ||
				word[len(word)-1] == '"' && strings.EqualFold(strings.Trim(word, `"`), strings.Trim(quoted, `"`))
		})
	}
	isObject := func(word string) bool {
		return strings.Contains(word, ".") && f.object.Meets(loosename.Parse(strings.Trim(word, "'")))
	}
	return (f.User == "" || names(f.User)) &&
		(f.Profile == "" || names(f.prefix+f.Profile) || names(f.prefix+f.Profile+"@"+s.Datastore) || f.isCited(s.Reasons)) &&
		(f.Object == "" || slices.ContainsFunc(words, isObject))
}

// isCited finds the profile in reasons that quote a row of its own, which also covers shortened role names.
func (f filter) isCited(reasons []string) bool {
	return slices.ContainsFunc(reasons, func(reason string) bool {
		reason, code := strings.ToLower(reason), strings.ToLower(f.Profile)
		return strings.Contains(reason, "usuarioperfil ("+code+")") || strings.Contains(reason, "usuarioperfil_objetos ("+code+", ")
	})
}
