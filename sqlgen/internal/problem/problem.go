// Package problem says what is wrong with a row or an object, and how to fix it.
package problem

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// String gives the problem on one line.
func (p Problem) String() string {
	where := ""
	if p.Datastore != "" && p.Datastore != schema.Main {
		where = " in " + p.Datastore
	}
	return sqltext.Line(fmt.Sprintf("%s%s: %s. Fix: %s", p.Subject, where, p.Message, p.Fix))
}

// Compare orders problems by their subject.
func Compare(a, b Problem) int {
	return cmp.Or(cmp.Compare(a.Subject, b.Subject), cmp.Compare(a.Datastore, b.Datastore),
		cmp.Compare(a.Message, b.Message), cmp.Compare(a.Fix, b.Fix))
}

// Fault is an error that knows its remedy.
type Fault struct{ cause, fix string }

func (f *Fault) Error() string { return f.cause }

// Errorf makes an error that has a fix.
func Errorf(fix, format string, args ...any) error { return &Fault{fmt.Sprintf(format, args...), fix} }

// FixFor is the error's own fix, or else a general one.
func FixFor(err error) string {
	if f, ok := errors.AsType[*Fault](err); ok {
		return f.fix
	}
	return "correct the row or delete it"
}

// Row names a row of the model as people would: its table and the values that identify it.
func Row(table string, values ...string) string {
	const longest = 120
	for i, v := range values {
		if len(v) > longest {
			values[i] = sqltext.Cut(v, longest) + "..."
		}
	}
	return table + " (" + strings.Join(values, ", ") + ")"
}

// Some lists the first few items and counts the rest.
func Some(items []string, few int) string {
	if len(items) <= few {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:few], ", "), len(items)-few)
}

// Count spells a number of things: "1 statement", "2 statements".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Problem is a place where the database will not be as the model says.
type Problem struct {
	Datastore string `json:"datastore,omitempty"`
	Table     string `json:"table,omitempty"` // of the row at fault, if there is one
	Subject   string `json:"subject"`         // the row or object
	Message   string `json:"message"`
	Fix       string `json:"fix"`
	Delayed   bool   `json:"delayed"` // it only waits for a lock
	User      string `json:"user,omitempty"`
	Owners    string `json:"-"` // of the objects that it concerns, as an SQL array; they may see it
}
