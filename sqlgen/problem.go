package sqlgen

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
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

// SortProblems orders problems and drops repeats.
func SortProblems(problems []Problem) []Problem {
	slices.SortFunc(problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Subject, b.Subject), cmp.Compare(a.Datastore, b.Datastore),
			cmp.Compare(a.Message, b.Message), cmp.Compare(a.Fix, b.Fix))
	})
	return slices.Compact(problems)
}

// fault is an error that knows its remedy.
type fault struct{ cause, fix string }

func (f *fault) Error() string { return f.cause }

func faultf(fix, format string, args ...any) error { return &fault{fmt.Sprintf(format, args...), fix} }

func fixFor(err error) string {
	if f, ok := errors.AsType[*fault](err); ok {
		return f.fix
	}
	return "correct the row or delete it"
}

// row names a row of the model as people would: its table and the values that identify it.
func row(table string, values ...string) string {
	const longest = 120
	for i, v := range values {
		if len(v) > longest {
			values[i] = cut(v, longest) + "..."
		}
	}
	return table + " (" + strings.Join(values, ", ") + ")"
}

// cut shortens text to at most n bytes, at a character boundary.
func cut(text string, n int) string {
	if len(text) <= n {
		return text
	}
	return strings.ToValidUTF8(text[:n], "")
}

// some lists the first few items and counts the rest.
func some(items []string, few int) string {
	if len(items) <= few {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:few], ", "), len(items)-few)
}
