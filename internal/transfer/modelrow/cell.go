package modelrow

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"time"
)

// Cell is a value, NULL, or, as the zero value, nothing: the file did not say.
type Cell struct {
	Text  string
	Valid bool // a value, not NULL
	Given bool
}

// Of returns a cell that holds text.
func Of(text string) Cell { return Cell{Text: text, Valid: true, Given: true} }

// Null returns a cell that holds NULL.
func Null() Cell { return Cell{Given: true} }

// OfNullable returns a cell that holds some text, or NULL for nil.
func OfNullable(text *string) Cell {
	if text == nil {
		return Null()
	}
	return Of(*text)
}

// ListOf returns a cell of kind List.
func ListOf(items []string) Cell {
	quoted := make([]string, len(items))
	for i, item := range items {
		quoted[i] = QuoteJSON(item)
	}
	return Of("[" + strings.Join(quoted, ", ") + "]")
}

// QuoteJSON returns text as a JSON string.
func QuoteJSON(text string) string {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // a string always encodes
	return strings.TrimSuffix(out.String(), "\n")
}

// True reports whether a Boolean cell holds true.
func (c Cell) True() bool { return c.Text == "true" }

// Items returns the items of a List cell, or nil for NULL.
func (c Cell) Items() []string {
	var items []string
	_ = json.Unmarshal([]byte(c.Text), &items) // only NULL's empty text fails
	return items
}

// Instant returns the moment in a Time cell that is in UTC. The infinities lie beyond every moment
// that PostgreSQL can store.
func (c Cell) Instant() time.Time {
	const farYear = 1_000_000
	text, beforeChrist := strings.CutSuffix(c.Text, " BC")
	switch text {
	case "infinity":
		return time.Date(farYear, 1, 1, 0, 0, 0, 0, time.UTC)
	case "-infinity":
		return time.Date(-farYear, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	// time.Parse only takes the years 0 to 9999.
	var year, month, day int
	var clock string
	_, _ = fmt.Sscanf(text, "%d-%d-%dT%s", &year, &month, &day, &clock) // the server wrote it
	at, _ := time.Parse("15:04:05Z", clock)
	if beforeChrist {
		year = 1 - year
	}
	return time.Date(year, time.Month(month), day, at.Hour(), at.Minute(), at.Second(), at.Nanosecond(), time.UTC)
}
