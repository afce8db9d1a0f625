package modelfile

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// DateOrder is the order of day, month and year in a date such as 03/04/2027. Empty is unknown.
type DateOrder string

const (
	dayFirst   DateOrder = "dmy"
	monthFirst DateOrder = "mdy"
	yearFirst  DateOrder = "ymd"
)

// ParseDateOrder reads dmy, mdy, ymd or nothing.
func ParseDateOrder(text string) (DateOrder, error) {
	switch order := DateOrder(strings.ToLower(text)); order {
	case "", dayFirst, monthFirst, yearFirst:
		return order, nil
	}
	return "", fmt.Errorf("--date-order takes dmy, mdy or ymd, not %q", text)
}

var (
	// farTime is how the server writes the years that only an export holds.
	farTime = regexp.MustCompile(`^(\d{4}-\d\d-\d\dT[\d:.]+Z BC|\d{5,6}-\d\d-\d\dT[\d:.]+Z)$`)
	clock   = regexp.MustCompile(`(?:t|,?\s+(?:at |a las )?)(\d{1,2}):(\d\d)(?::(\d\d)([.,]\d{1,9})?)?\s*(?:([ap])\.?\s?m\.?)?` +
		`\s*(?:(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?)$`)
	errNoDate = errors.New("not a date: write it as 2027-04-03, 2027-04-03 14:30 or 2027-04-03T14:30:00+02:00")
)

// ErrDateOrder means that a date can be read in more than one way.
var ErrDateOrder = errors.New("say which with --date-order dmy, mdy or ymd")

// ParseTime returns ISO 8601, with no offset if the text has none.
func ParseTime(text string, order DateOrder) (string, error) {
	if farTime.MatchString(text) {
		return text, nil
	}
	text = strings.ToLower(strings.Join(strings.Fields(text), " "))
	if text == "infinity" || text == "-infinity" {
		return text, nil
	}
	date, timeOfDay, err := cutClock(text)
	if err != nil {
		return "", err
	}
	day, err := parseDate(date, order)
	return day + "T" + timeOfDay, err
}

func cutClock(text string) (date, timeOfDay string, err error) {
	m := clock.FindStringSubmatch(text)
	if m == nil {
		return text, "00:00:00", nil
	}
	hour, minute, second, half := number(m[1]), number(m[2]), number(m[3]), m[5]
	if hour > 23 || minute > 59 || second > 59 || half != "" && hour > 12 {
		return "", "", errors.New("there is no such time of day")
	}
	if half != "" {
		hour = hour%12 + 12*strings.Index("ap", half)
	}
	timeOfDay = fmt.Sprintf("%02d:%02d:%02d%s", hour, minute, second, strings.Replace(m[4], ",", ".", 1))
	if m[7] != "" {
		timeOfDay += fmt.Sprintf("%s%02d:%02d", m[7], number(m[8]), number(m[9]))
	} else if m[6] != "" {
		timeOfDay += "Z"
	}
	return strings.TrimSuffix(text, m[0]), timeOfDay, nil
}

// parseDate keeps the orders in which the text is a date, and needs them to agree.
func parseDate(text string, order DateOrder) (string, error) {
	if serial, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil && serial < 1e6 {
		return "", errors.New("this looks like a spreadsheet's day number: format the column as dates and save the file again")
	}
	parts, orders := dateParts(text)
	if len(parts) != 3 {
		return "", errNoDate
	}
	for _, possible := range orders {
		if possible == order {
			orders = []DateOrder{order}
		}
	}
	found := ""
	for _, possible := range orders {
		switch day, valid := possible.date(parts); {
		case valid && found != "" && day != found:
			return "", fmt.Errorf("this may be %s or %s: %w", found, day, ErrDateOrder)
		case valid:
			found = day
		}
	}
	if found == "" {
		return "", fmt.Errorf("there is no such day, read as %s", strings.Trim(fmt.Sprint(orders), "[]"))
	}
	return found, nil
}

// dateParts returns the numbers of a date, a month's name as its number, and the orders they may be in.
func dateParts(text string) (parts []string, orders []DateOrder) {
	if len(text) == 8 && number(text) > 0 {
		return []string{text[:4], text[4:6], text[6:]}, []DateOrder{yearFirst}
	}
	monthAt := -1
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("/-.,年月日", r) }) {
		switch month, digits := monthNumber(word), strings.TrimRight(word, "stndrhº°"); {
		case month > 0 && monthAt < 0:
			monthAt, parts = len(parts), append(parts, strconv.Itoa(month))
		case digits != "" && strings.Trim(digits, "0123456789") == "":
			parts = append(parts, digits)
		case !isFiller(word):
			return nil, nil
		}
	}
	switch {
	case len(parts) != 3 || monthAt == 2:
		return nil, nil
	case len(parts[0]) == 4:
		return parts, []DateOrder{yearFirst}
	case monthAt == 0:
		return parts, []DateOrder{monthFirst}
	case monthAt == 1:
		return parts, []DateOrder{dayFirst}
	case len(parts[2]) == 4:
		return parts, []DateOrder{dayFirst, monthFirst}
	}
	return parts, []DateOrder{dayFirst, monthFirst, yearFirst}
}

func (o DateOrder) date(parts []string) (string, bool) {
	part := func(letter string) string { return parts[strings.Index(string(o), letter)] }
	year, month, day := number(part("y")), time.Month(number(part("m"))), number(part("d"))
	switch len(part("y")) {
	case 2:
		year = 1970 + (year+30)%100 // as PostgreSQL does
	case 4:
	default:
		return "", false
	}
	at := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	return at.Format(time.DateOnly), year > 0 && at.Month() == month && at.Day() == day
}

// inferOrder returns the order that the dates of one file show, if they agree on it.
func inferOrder(dates []string) DateOrder {
	fits := map[DateOrder]bool{dayFirst: true, monthFirst: true}
	for _, text := range dates {
		date, _, _ := cutClock(strings.ToLower(text))
		if parts, orders := dateParts(date); len(orders) == len(fits) {
			for order := range fits {
				_, valid := order.date(parts)
				fits[order] = fits[order] && valid
			}
		}
	}
	switch {
	case fits[dayFirst] == fits[monthFirst]:
		return ""
	case fits[dayFirst]:
		return dayFirst
	}
	return monthFirst
}

// monthNumber knows English, Spanish, Portuguese, French, German and Italian, cut to three letters or more.
func monthNumber(word string) int {
	found := 0
	word = simplify(word)
	for i, names := range []string{
		"january enero janeiro janvier gennaio", "february febrero fevereiro fevrier febbraio", "march marzo marco mars marz",
		"april abril avril aprile", "may mayo maio maggio", "june junio junho juin giugno", "july julio julho juillet luglio",
		"august agosto aout", "september septiembre setiembre setembro septembre settembre",
		"october octubre outubro octobre oktober ottobre", "november noviembre novembro novembre",
		"december diciembre dezembro decembre dezember dicembre",
	} {
		if len(word) >= 3 && strings.Contains(" "+names, " "+word) {
			if found > 0 {
				return 0
			}
			found = i + 1
		}
	}
	return found
}

func isFiller(word string) bool {
	const fillers = " de del of mon tue wed thu fri sat sun monday tuesday wednesday thursday friday saturday sunday " +
		"lunes martes miercoles jueves viernes sabado domingo "
	return strings.Contains(fillers, " "+simplify(word)+" ")
}

// number is 0 for what is no number.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
