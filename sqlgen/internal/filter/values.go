package filter

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

var (
	numericForm = regexp.MustCompile(`^-?\d+(\.\d+)?([eE][-+]?\d{1,3})?$`)
	uuidForm    = regexp.MustCompile(`^(?i)[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}$`)
	errForm     = errors.New("wrong form")
)

// Read checks a value of a user, and returns it as input for the type. A list type takes a single
// value as a list of one.
func (t ValueType) Read(source json.RawMessage) (string, error) {
	if t.SQL == jsonType.SQL {
		return Compact(source), nil
	}
	items, isList := AsList(source)
	if !isList || !t.List {
		items = []json.RawMessage{source}
	}
	values := make([]string, len(items))
	for i, item := range items {
		text, isScalar := scalarText(item)
		if !isScalar {
			return "", fmt.Errorf("%s is not a single %s", sqltext.Cut(string(item), 60), t.SQL)
		}
		var err error
		if values[i], err = t.normalize(text); err != nil {
			return "", err
		}
	}
	if t.List {
		return sqltext.Array(values), nil
	}
	return values[0], nil
}

// normalize checks a value and spells it so that no session setting changes its meaning.
func (t ValueType) normalize(value string) (string, error) {
	normal, err := t.parse(value)
	if err != nil {
		return "", fmt.Errorf("%q is not a valid %s%s", sqltext.Cut(value, 60), t.SQL, t.hint())
	}
	return normal, nil
}

func (t ValueType) hint() string {
	if t.labels != nil {
		return " (" + problem.Some(t.labels, 8) + ")"
	} else if layouts := timeLayouts(t.SQL); layouts != nil {
		return " (written as " + time.Date(2027, 1, 31, 23, 59, 0, 0, time.UTC).Format(layouts[0]) + ")"
	}
	return ""
}

func (t ValueType) parse(value string) (string, error) {
	valid := t.isText() || slices.Contains(t.labels, value)
	switch t.SQL {
	case "smallint", "integer", "bigint":
		n, err := strconv.ParseInt(value, 10, 16<<t.rank)
		return strconv.FormatInt(n, 10), err
	case "float4", "float8":
		f, err := strconv.ParseFloat(value, 8*int(t.SQL[5]-'0'))
		if err == nil && !numericForm.MatchString(value) {
			err = errForm
		}
		return strconv.FormatFloat(f, 'g', -1, 8*int(t.SQL[5]-'0')), err
	case "numeric":
		valid = len(value) <= 1000 && numericForm.MatchString(value)
	case "bool":
		valid = value == "true" || value == "false"
	case "uuid":
		valid = uuidForm.MatchString(value)
	case "inet":
		address, addressErr := netip.ParseAddr(value)
		_, prefixErr := netip.ParsePrefix(value)
		isAddress := addressErr == nil && address.Zone() == ""
		valid = isAddress || prefixErr == nil
	case "date", "time", "timestamp", "timestamptz":
		return parseTime(value, timeLayouts(t.SQL))
	}
	if !valid {
		return "", errForm
	}
	return value, nil
}

// timeLayouts lists the forms that a type takes, the normal one first. A moment without a zone is in UTC.
func timeLayouts(typ string) []string {
	const day, clock = "2006-01-02", "15:04:05.999999"
	local := []string{day + " " + clock, day + " 15:04", day}
	switch typ {
	case "date":
		return []string{day}
	case "time":
		return []string{clock, "15:04"}
	case "timestamp":
		return local
	case "timestamptz":
		return append([]string{local[0] + "Z07:00", local[0] + "Z07", local[1] + "Z07:00"}, local...)
	}
	return nil
}

func parseTime(value string, layouts []string) (string, error) {
	for _, layout := range layouts {
		at, err := time.Parse(layout, strings.Replace(value, "T", " ", 1))
		year, isTimeOfDay := at.UTC().Year(), strings.HasPrefix(layout, "15")
		if inRange := year >= 1 && year <= 9999; err == nil && (inRange || isTimeOfDay) {
			return at.UTC().Format(layouts[0]), nil
		}
	}
	return "", errForm
}
