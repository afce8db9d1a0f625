package admin

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/modelstore"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// Terms say where and when an assignment holds, as people type it. The zero value is main, from now on.
type Terms struct {
	Datastore string
	// From and Until are times, and a day alone is its start. Through is a day, and means its end. For is a
	// length such as 8h, from the start. Only one of the last three can be given.
	From, Until, Through, For string
	// TimeZone is that of times with no offset. Empty means the database's.
	TimeZone string
}

func (terms Terms) limitsAssignment() bool { return terms != Terms{TimeZone: terms.TimeZone} }

// period is the bounds of an assignment, as they will be stored.
type period struct {
	from, until modelrow.Cell
	now         time.Time
}

// periodSQL leaves the arithmetic to the server, which knows the zone's changes of clock.
const periodSQL = `
	SELECT %s, %s, coalesce(to_char(until, 'FMDay YYYY-MM-DD HH24:MI'), until::text, '')
	FROM (SELECT nullif($1, '')::timestamptz AS start) s,
	LATERAL (SELECT coalesce(nullif($2, '')::timestamptz, (nullif($3, '')::date + 1)::timestamptz,
	                         coalesce(start, date_trunc('second', now())) + nullif($4, '')::interval) AS until) u`

// period goes by the server's clock, and notes the end in words.
func (t tables) period(ctx context.Context, d *Draft, terms Terms) (p period, err error) {
	zone, err := modelstore.UseTimeZone(ctx, t, terms.TimeZone)
	if err != nil {
		return p, err
	}
	var today time.Time
	if err := t.QueryRow(ctx, `SELECT now(), current_date`).Scan(&p.now, &today); err != nil {
		return p, fmt.Errorf("reading the clock: %w", err)
	}
	iso, err := terms.parse(today)
	if err != nil {
		return p, err
	}
	var from, until *string
	var end string
	sql := fmt.Sprintf(periodSQL, modelstore.Spelling(modelrow.Time, "start"), modelstore.Spelling(modelrow.Time, "until"))
	if err := t.QueryRow(ctx, sql, iso.From, iso.Until, iso.Through, iso.For).Scan(&from, &until, &end); err != nil {
		return p, fmt.Errorf("working out the period: %w", err)
	}
	p.from, p.until = modelrow.OfNullable(from), modelrow.OfNullable(until)
	if until == nil {
		return p, nil
	}
	end += " (" + zone + ")"
	if strings.HasSuffix(iso.Until, midnight) {
		end += ", as that day begins; --through includes the day"
	}
	switch {
	case !p.until.Instant().After(p.now):
		return p, fmt.Errorf("the end is in the past: %s", end)
	case from != nil && !p.until.Instant().After(p.from.Instant()):
		return p, fmt.Errorf("the end is not after the start: %s", end)
	}
	d.note("it ends on %s", end)
	return p, nil
}

const midnight = "T00:00:00"

// parse returns the terms as PostgreSQL reads them.
func (terms Terms) parse(today time.Time) (iso Terms, err error) {
	if ends := slices.DeleteFunc([]string{terms.Until, terms.Through, terms.For}, func(s string) bool { return s == "" }); len(ends) > 1 {
		return iso, errors.New("give only one of --until, --through and --for")
	}
	moment := func(flag, text string) string {
		at, failure := parseMoment(text, today)
		if failure != nil && err == nil {
			err = fmt.Errorf("%s is %s: %w", flag, textfile.Quote(text), failure)
		}
		return at
	}
	iso.From, iso.Until = moment("--from", terms.From), moment("--until", terms.Until)
	day, isDay := strings.CutSuffix(moment("--through", terms.Through), midnight)
	if err != nil {
		return iso, err
	} else if day != "" && !isDay {
		return iso, errors.New("--through takes a day; for a time of day, use --until")
	}
	iso.Through = day
	iso.For, err = parseLength(terms.For)
	return iso, err
}

// parseMoment takes what a file may hold, and also today, tomorrow and the name of a day in the coming
// week, today included. Such a word can have a time after it.
func parseMoment(text string, today time.Time) (string, error) {
	if text == "" {
		return "", nil
	}
	word, clock, _ := strings.Cut(strings.ToLower(strings.TrimSpace(text)), " ")
	spanish := []string{"domingo", "lunes", "martes", "miércoles", "jueves", "viernes", "sábado"}
	for ahead := range 7 {
		day := today.AddDate(0, 0, ahead)
		names := []string{strings.ToLower(day.Weekday().String()), spanish[day.Weekday()]}
		names = append(names, map[int][]string{0: {"today", "hoy"}, 1: {"tomorrow", "mañana"}}[ahead]...)
		if slices.Contains(names, word) && (clock == "" || clockAlone.MatchString(clock)) {
			text = day.Format(time.DateOnly) + " " + clock
		}
	}
	at, err := modelfile.ParseTime(text, "")
	if errors.Is(err, modelfile.ErrDateOrder) {
		return "", errors.New("day and month can be read both ways: write the year first, as in 2027-04-03")
	}
	return at, err
}

var (
	clockAlone = regexp.MustCompile(`^\d\d?:`)
	length     = regexp.MustCompile(`^(\d{1,6}[wdhms])+$`)
)

func parseLength(text string) (string, error) {
	if text != "" && !length.MatchString(text) {
		return "", fmt.Errorf("--for takes a length such as 90m, 8h, 30d, 2w or 1h30m, not %s", textfile.Quote(text))
	}
	return strings.NewReplacer("w", " weeks ", "d", " days ", "h", " hours ", "m", " minutes ", "s", " seconds ").Replace(text), nil
}
