package accessdiff

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// How much a digest shows.
const (
	fewChanges  = 30 // of each direction, so that many gains do not hide the losses
	fewNames    = 4
	longestRows = 200
)

// Lines says the diff in words. Unless full is set, it cuts long lists short.
func (d *Diff) Lines(full bool) (lines []string) {
	shown, left := map[Kind]int{}, 0
	for _, c := range d.Changes {
		if shown[c.Kind]++; full || shown[c.Kind] <= fewChanges {
			lines = append(lines, c.lines(full)...)
		} else {
			left++
		}
	}
	if left > 0 {
		lines = append(lines, fmt.Sprintf("… and %d more changes of access, which --format json lists", left))
	}
	for _, code := range d.Unread {
		lines = append(lines, "This leaves out datastore "+code+", which cannot be read or whose row changes.")
	}
	if !d.AffectsAnyone() && d.Unread == nil {
		lines = append(lines, "Nobody's access changes.")
	}
	return lines
}

// String is the change's first line.
func (c Change) String() string { return c.lines(false)[0] }

func (c Change) lines(full bool) []string {
	sign := map[Kind]string{Gain: "+", Wider: "+", Different: "~", Lose: "-", Narrower: "-"}[c.Kind]
	line := fmt.Sprintf("%s %s %s", sign, c.who(full), c.what(full))
	if c.Datastore != schema.Main {
		line += " in datastore " + c.Datastore
	}
	if c.Needed {
		line += ", which other objects need"
	}
	if len(c.Through) > 0 {
		line += ", through " + strings.Join(c.Through, " → ")
	}
	lines := []string{line}
	detail := func(label, text string) {
		if !full && len(text) > longestRows {
			text = sqltext.Cut(text, longestRows) + "…"
		}
		lines = append(lines, "    "+label+text)
	}
	switch {
	case c.Kind == Gain && c.After != "", c.Kind == Lose && c.Before != "":
		detail("rows: ", c.Before+c.After)
	case c.Because != "":
		detail("because ", c.Because)
	case c.Before != c.After:
		detail("was: ", cmp.Or(c.Before, "every row"))
		detail("now: ", cmp.Or(c.After, "every row"))
	}
	return lines
}

func (c Change) who(full bool) string {
	names := list(c.Names, c.Count, full)
	switch {
	case c.Subject == Visitors:
		return "visitors"
	case c.Subject == Profiles && c.Count == 1:
		return "profile " + names + ", which nobody holds,"
	case c.Subject == Profiles:
		return fmt.Sprintf("%d profiles that nobody holds (%s)", c.Count, names)
	case c.Subject == Functions && c.Count == 1:
		return "the promoted function " + names
	case c.Subject == Functions:
		return fmt.Sprintf("%d promoted functions (%s)", c.Count, names)
	case c.Count == 1:
		return "1 user (" + names + ")"
	}
	return fmt.Sprintf("%d users (%s)", c.Count, names)
}

func (c Change) what(full bool) string {
	singular := c.Count == 1 && c.Subject != Visitors
	verb := func(one, several string) string {
		if singular {
			return one
		}
		return several
	}
	change := verb(string(c.Kind)+"s", string(c.Kind))
	actions := strings.Join(c.Actions, ", ")
	switch {
	case actions == Login && c.Kind == Gain:
		return "can now log in"
	case actions == Login:
		return "can no longer log in"
	case actions == Super:
		return change + " a super profile"
	case c.Kind == Gain || c.Kind == Lose:
		return fmt.Sprintf("%s %s on %s", change, actions, c.where(full))
	case c.NewRows:
		return fmt.Sprintf("%s a %s filter on the new rows of %s on %s", verb("gets", "get"), c.Kind, actions, c.where(full))
	}
	return fmt.Sprintf("%s a %s filter for %s on %s", verb("gets", "get"), c.Kind, actions, c.where(full))
}

func (c Change) where(full bool) string {
	objects := list(c.Objects, len(c.Objects), full)
	if len(c.Objects) > fewNames {
		objects = fmt.Sprintf("%d objects (%s)", len(c.Objects), objects)
	}
	switch {
	case len(c.Columns) == 0:
		return objects
	case len(c.Columns) == 1 && len(c.Objects) == 1:
		return objects + "." + sqltext.Ident(c.Columns[0])
	case len(c.Columns) == 1:
		return "the column " + c.Columns[0] + " of " + objects
	}
	// Columns are never cut short: the one that matters could be the last.
	return "the columns " + strings.Join(c.Columns, ", ") + " of " + objects
}

// list joins the first names of a total.
func list(names []string, total int, full bool) string {
	if !full {
		names = names[:min(len(names), fewNames)]
	}
	if len(names) < total {
		return strings.Join(names, ", ") + ", …"
	}
	return strings.Join(names, ", ")
}
