// Package modelfile reads and writes the model as YAML and as CSV. It needs no database.
package modelfile

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/permsync/permsync/internal/suggest"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// Options settle what a file leaves open.
type Options struct {
	DateOrder DateOrder
	// Table is the table of a CSV file, when its header fits several.
	Table modelrow.Table
	// NoGuess refuses a header that fits several tables even when one is the likeliest.
	NoGuess bool
	// IgnoredColumns are columns of a CSV file that belong to no table.
	IgnoredColumns []string
}

// ParseTable finds one of the nine tables by its SQL, English or Spanish name. The error also offers
// the other names that the caller takes.
func ParseTable(name string, others ...string) (modelrow.Table, error) {
	aliases := map[string]modelrow.Table{
		"bases": modelrow.Datastores, "acciones": modelrow.Actions, "perfiles": modelrow.Profiles, "usuarios": modelrow.Users,
		"asignaciones": modelrow.Assignments, "inclusiones": modelrow.Inclusions, "permisos": modelrow.Permissions,
		"restricciones": modelrow.Restrictions, "fixedfilters": modelrow.Restrictions,
	}
	var names, english []string
	for _, t := range modelrow.Tables() {
		if plain := simplify(name); plain == simplify(t.Name()) || plain == t.Plural() || aliases[plain] == t {
			return t, nil
		}
		names, english = append(names, t.Name()), append(english, t.Plural())
	}
	hint := suggest.Hint(name, slices.Values(slices.Concat(names, english, others)))
	return 0, fmt.Errorf("there is no table %s; the tables are %s%s", textfile.Quote(name), strings.Join(append(names, others...), ", "), hint)
}

// simplify keeps only letters and digits, in lower case and without accents.
func simplify(word string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKD.String(word))
}

// trim removes spaces of all kinds, the invisible ones that come with pasted text too.
func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("\u200b\u200e\u200f\ufeff", r) })
}

// checkDepth refuses to write what could not be read again.
func checkDepth(rows []modelrow.Row) error {
	for _, r := range rows {
		for i, column := range r.Table.Columns() {
			if column.Kind != modelrow.JSON || !r.Cells[i].Valid {
				continue
			}
			if _, err := textfile.CheckJSON(r.Cells[i].Text); err != nil {
				return fmt.Errorf("%s of %.120s: %w", column.Field, r, err)
			}
		}
	}
	return nil
}
