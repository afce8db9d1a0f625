package modelstore

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"golang.org/x/text/unicode/norm"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// lowerCodes maps each code to a form that is equal for equal codes. It asks the server for the
// lower case, which depends on its locale.
func lowerCodes(ctx context.Context, tx pgx.Tx, stored, given modelrow.Set) (map[string]string, error) {
	lower := map[string]string{}
	holdsCode := func(column modelrow.Column) bool {
		return isCode(column) || refers(column) || column.Field == modelrow.Action
	}
	for _, set := range []modelrow.Set{stored, given} {
		for c := range cellsIn(set, holdsCode) {
			lower[c.cell().Text] = ""
		}
	}
	var code, folded string
	rows, _ := tx.Query(ctx, "SELECT c, lower(c) FROM unnest($1::text[]) c", slices.Collect(maps.Keys(lower)))
	if _, err := pgx.ForEachRow(rows, []any{&code, &folded}, func() error { lower[code] = folded; return nil }); err != nil {
		return nil, fmt.Errorf("comparing codes: %w", err)
	}
	joinLookalikes(lower, stored, given)
	return lower, nil
}

// joinLookalikes takes a code that is not known for a known one that looks the same: macOS writes
// Ñ as two characters, and pasted text has no-break spaces.
func joinLookalikes(lower map[string]string, stored, given modelrow.Set) {
	known, byLook := map[string]bool{}, map[string]string{}
	learn := func(set modelrow.Set) {
		for c := range cellsIn(set, isCode) {
			code := lower[c.cell().Text]
			known[code], byLook[look(code)] = true, code
		}
	}
	join := func(wanted func(modelrow.Column) bool) {
		for c := range cellsIn(given, wanted) {
			if code := lower[c.cell().Text]; !known[code] && byLook[look(code)] != "" {
				lower[c.cell().Text] = byLook[look(code)]
			}
		}
	}
	learn(stored)
	join(isCode)
	learn(given)
	join(refers)
}

func isCode(column modelrow.Column) bool { return column.Field == modelrow.Code }
func refers(column modelrow.Column) bool { return column.Refers != 0 }

// look is a code as someone who saw it would type it.
func look(code string) string { return strings.ReplaceAll(norm.NFC.String(code), "\u00a0", " ") }
