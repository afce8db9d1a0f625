package filter

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
)

// inUTC turns a timestamptz into UTC's timestamp, and back. It is cheaper than looking up the name UTC.
func inUTC(sql string) string { return "timezone('0'::interval, " + sql + ")" }

// moment compiles {"$now": offset}. It counts in UTC, so a user cannot move it with SET timezone. It is
// not a subquery, because the planner needs the value to tell whether an index pays.
func moment(offset string, typ ValueType) (operand, error) {
	shift, err := parseInterval(offset)
	if err != nil {
		return operand{}, err
	}
	utc := inUTC("now()") + shift.added()
	switch {
	case typ.Cast() == "timestamptz" && shift.months == 0: // seconds are as long in any zone
		return operand{sql: "(now()" + shift.added() + ")", typ: typ}, nil
	case typ.Cast() == "timestamptz":
		return operand{sql: inUTC(utc), typ: typ}, nil
	case typ.Cast() == "timestamp":
		return operand{sql: "(" + utc + ")", typ: typ}, nil
	case typ.Cast() == "date":
		return operand{sql: "(" + utc + ")::date", typ: typ}, nil
	}
	return operand{}, fmt.Errorf("$now needs a date, timestamp or timestamptz, not %s", typ.Cast())
}

// interval counts a day as 24 hours, which it is in UTC.
type interval struct{ months, seconds float64 }

const (
	secondsInDay  = 24 * 60 * 60
	farthestYears = 1000 // well within the range of a timestamp, so adding it cannot fail
)

var (
	intervalTerm  = regexp.MustCompile(`^\s*([-+]?)\s*(\d{1,12}(?:\.\d{1,6})?)\s*([a-z]+?)s?\b\s*`)
	intervalUnits = map[string]interval{
		"second": {0, 1}, "sec": {0, 1}, "minute": {0, 60}, "min": {0, 60}, "hour": {0, 3600},
		"day": {0, secondsInDay}, "week": {0, 7 * secondsInDay}, "month": {1, 0}, "mon": {1, 0}, "year": {12, 0},
	}
)

// parseInterval reads amounts with units. As in PostgreSQL, each amount has its own sign.
func parseInterval(text string) (total interval, err error) {
	for rest := strings.ToLower(strings.TrimSpace(text)); rest != ""; {
		term := intervalTerm.FindStringSubmatch(rest)
		if term == nil || intervalUnits[term[3]] == (interval{}) {
			return total, fmt.Errorf(`%q is not an interval such as "-30 days" or "1 year 6 months"; the units are `+
				"seconds, minutes, hours, days, weeks, months and years", sqltext.Cut(text, 60))
		}
		amount, _ := strconv.ParseFloat(term[1]+term[2], 64) // the pattern admits only numbers
		unit := intervalUnits[term[3]]
		total = interval{total.months + amount*unit.months, total.seconds + amount*unit.seconds}
		rest = rest[len(term[0]):]
	}
	switch {
	case total.months != math.Trunc(total.months):
		return total, fmt.Errorf("%q has a fraction of a month; write days", sqltext.Cut(text, 60))
	case math.Abs(total.months)/12+math.Abs(total.seconds)/secondsInDay/365 > farthestYears:
		return total, fmt.Errorf("%q is more than %d years from now", sqltext.Cut(text, 60), farthestYears)
	}
	return total, nil
}

// added is the SQL that adds the interval. Each field has a sign, so IntervalStyle does not change its meaning.
func (i interval) added() string {
	var fields []string
	hours := math.Trunc(i.seconds / 3600)
	if i.months != 0 {
		fields = append(fields, fmt.Sprintf("%+.0f months", i.months))
	}
	if hours != 0 {
		fields = append(fields, fmt.Sprintf("%+.0f hours", hours))
	}
	if seconds := math.Round((i.seconds-hours*3600)*1e6) / 1e6; seconds != 0 {
		number := strings.TrimSuffix(strings.TrimRight(fmt.Sprintf("%+f", seconds), "0"), ".")
		fields = append(fields, number+" seconds")
	}
	if fields == nil {
		return ""
	}
	return " + '" + strings.Join(fields, " ") + "'::interval"
}
