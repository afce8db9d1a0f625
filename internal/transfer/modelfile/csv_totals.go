package modelfile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// What spreadsheets add to a list, and what they do to its keys.

// summaryWords label a total row, in the languages in which a yes or a no is read.
const summaryWords = "total totals totales totais totaux totale totali subtotal subtotals subtotales subtotale soustotal " +
	"sum suma soma somme somma summe gesamt gesamtsumme gesamtergebnis ergebnis zwischensumme " +
	"count recuento contagem anzahl conteggio average promedio"

// figure matches an amount such as 2083, -1.234,50 €, or "2 users".
var figure = regexp.MustCompile(`^[-+(]?\p{Sc}?\s?\d[\d.,'\s\x{a0}]*([eE]\+\d+)?\s?[%\p{Sc})]?(\s\pL+)?$`)

// isTotal reports a row that has a label such as "Total", "Grand total:" or "North Total", and only
// figures besides. A profile called TOTAL has a description, so it is no total.
func isTotal(cells []string) bool {
	labels := slices.DeleteFunc(filled(cells), func(cell string) bool { return figure.MatchString(cell) || cell == Uncalculated })
	if len(labels) != 1 || strings.HasPrefix(labels[0], "'") { // an apostrophe marks a value
		return false
	}
	words := strings.Fields(labels[0])
	isSummary := func(word string) bool { return slices.Contains(strings.Fields(summaryWords), simplify(word)) }
	return len(words) > 0 && (isSummary(words[0]) || isSummary(words[len(words)-1]))
}

// mangledKey matches 1.041E+03, 1041.0, 1,041 and a date such as 2-Jan or 2027-01-02.
var mangledKey = regexp.MustCompile(`^(?i:\d([.,]\d+)?e\+\d+|\d+[.,]0+|[1-9]\d{0,2}([.,]\d{3})+([.,]0+)?|` +
	`\d\d?-(jan|ene|feb|mar|apr|abr|may|jun|jul|aug|ago|sept?|oct|nov|dec|dic)|\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4})$`)

// looksMangled reports a code or key that a spreadsheet seems to have taken for a number or a date.
func looksMangled(column modelrow.Column, text string) bool {
	isKey := column.Refers != 0 || slices.Contains([]modelrow.Field{modelrow.Code, modelrow.UserKey, modelrow.Number}, column.Field)
	return isKey && mangledKey.MatchString(text)
}
