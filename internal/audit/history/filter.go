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
			return slices.ContainsFunc(c.Versions(), func(v Version) bool { return v.Row[column] != nil && matches(v.Row.Text(column)) })
		})
	}
	is := func(code string) func(string) bool { return func(s string) bool { return strings.EqualFold(s, code) } }
	if c.Operation == "TRUNCATE" {
		return f.concerns(c.Table)
	}
	user := f.User == "" || has(is(f.User), "usuario", "fusuario")
	profile := f.Profile == "" || has(is(f.Profile), "usuarioperfil", "fperfil", "fincluido")
	object := f.Object == "" || has(f.matchesObject, "", "fobjeto")
	return user && profile && object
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
	user := f.User == "" || table == "usuario" || table == "usuario_perfiles"
	profile := f.Profile == "" || strings.Contains(table, "perfil") || table == "objeto_columnas"
	object := f.Object == "" || strings.Contains(table, "objeto")
	return user && profile && object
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
			switch word[len(word)-1] {
			case '\'':
				return strings.EqualFold(word, literal)
			case '"':
				return strings.EqualFold(strings.Trim(word, `"`), strings.Trim(quoted, `"`))
			}
			return word == sqltext.Ident(strings.ToLower(name)) // keywords are in upper case, and no plain name is
		})
	}
	isObject := func(word string) bool {
		return strings.Contains(word, ".") && f.object.Meets(loosename.Parse(strings.Trim(word, "'")))
	}
	namesRole := func(profile string) bool { return names(f.prefix+profile) || names(f.prefix+profile+"@"+s.Datastore) }
	user := f.User == "" || names(f.User)
	profile := f.Profile == "" || namesRole(f.Profile) || f.isCited(s.Reasons)
	object := f.Object == "" || slices.ContainsFunc(words, isObject)
	return user && profile && object
}

// isCited finds the profile in reasons that quote a row of its own, which also covers shortened role names.
func (f filter) isCited(reasons []string) bool {
	return slices.ContainsFunc(reasons, func(reason string) bool {
		reason, code := strings.ToLower(reason), strings.ToLower(f.Profile)
		return strings.Contains(reason, "usuarioperfil ("+code+")") || strings.Contains(reason, "usuarioperfil_objetos ("+code+", ")
	})
}
