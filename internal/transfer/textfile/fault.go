package textfile

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Place is a line of a file. The zero value is no file at all, and line 0 is the whole file.
type Place struct {
	File string
	Line int
}

func (p Place) String() string {
	if p.Line == 0 {
		return Printable(p.File)
	}
	return Printable(p.File) + ":" + strconv.Itoa(p.Line)
}

// Remark is something said about a place.
type Remark struct {
	Place Place
	Text  string
}

// Remark says something about the place.
func (p Place) Remark(format string, args ...any) Remark {
	return Remark{p, Printable(fmt.Sprintf(format, args...))}
}

// Errorf returns one fault at the place.
func (p Place) Errorf(format string, args ...any) error {
	return Faults{p.Remark(format, args...)}
}

func (r Remark) String() string {
	if r.Place.File == "" {
		return r.Text
	}
	return r.Place.String() + ": " + r.Text
}

// MarshalText makes a remark one string in JSON.
func (r Remark) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// Faults is an error that lists what is wrong with some input.
type Faults []Remark

const (
	shownFaults = 20
	keptFaults  = 1000
)

// Add records a fault.
func (f *Faults) Add(at Place, format string, args ...any) {
	if !f.Full() {
		*f = append(*f, at.Remark(format, args...))
	}
}

// Full reports that there is no use in looking for more.
func (f Faults) Full() bool { return len(f) >= keptFaults }

// Err returns the faults in the order of their lines, or nil when there are none.
func (f Faults) Err() error {
	if len(f) == 0 {
		return nil
	}
	slices.SortStableFunc(f, func(a, b Remark) int {
		return cmp.Or(strings.Compare(a.Place.File, b.Place.File), a.Place.Line-b.Place.Line)
	})
	return slices.Compact(f)
}

func (f Faults) Error() string {
	var lines []string
	for _, fault := range f[:min(len(f), shownFaults)] {
		lines = append(lines, fault.String())
	}
	if len(f) > shownFaults {
		lines = append(lines, fmt.Sprintf("and at least %d more", len(f)-shownFaults))
	}
	return strings.Join(lines, "\n")
}

// Printable escapes what would move a terminal's cursor or end a line.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsPrint(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

// Quote quotes a value for a message, and cuts a long one short.
func Quote(value string) string {
	const most = 80
	if quoted := fmt.Sprintf("%.*q", most, value); len(value) > 4*most || quoted != strconv.Quote(value) {
		return quoted + "…"
	}
	return strconv.Quote(value)
}
