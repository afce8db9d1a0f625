package modelfile

import (
	"encoding/json"
	"regexp"
	"strings"
	"unicode"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// A cell that a spreadsheet would run, or that reading would change, is written behind an
// apostrophe: as it is where that is enough, otherwise as a JSON string. An apostrophe before
// anything else is part of the text, as in 't Hooft.

const formulaSigns = "=+-@＝＋－＠"

var (
	// innerFormula would start a cell in a spreadsheet that expects another separator.
	innerFormula = regexp.MustCompile(`[;\n][\s"]*[` + regexp.QuoteMeta(strings.ReplaceAll(formulaSigns, "-", "")) + `-]`)
	// textFormula is how people keep a spreadsheet from dropping leading zeros.
	textFormula = regexp.MustCompile(`^="([^"]*)"$`)
)

// EscapeCell spells text so that no spreadsheet runs it as a formula.
func EscapeCell(text string) string {
	plain := text == trim(text) && !innerFormula.MatchString(text) &&
		!strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && r != '\n' })
	switch {
	case plain && needsApostrophe(text):
		return "'" + text
	case plain && unescapeCell(text) == text:
		return text
	}
	return spellOut(text)
}

func spellOut(text string) string {
	return "'" + strings.ReplaceAll(modelrow.QuoteJSON(text), ";", `\u003b`)
}

func unescapeCell(cell string) string {
	rest, marked := strings.CutPrefix(cell, "'")
	var text string
	switch {
	case !marked:
		return textFormula.ReplaceAllString(cell, "$1")
	case needsApostrophe(rest):
		return rest
	case strings.HasPrefix(rest, `"`) && json.Unmarshal([]byte(rest), &text) == nil:
		return text
	}
	return cell
}

func needsApostrophe(text string) bool {
	return isNull(text) || strings.IndexAny(text, formulaSigns) == 0 || footer.MatchString(text)
}

func isNull(cell string) bool {
	return cell == "" || cell == `\N` || strings.EqualFold(cell, "NULL")
}
