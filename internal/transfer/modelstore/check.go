package modelstore

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/permsync/permsync/internal/suggest"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
	"github.com/permsync/permsync/schema"
)

// The checks here repeat the tables' constraints and triggers, so that a dry run finds what they
// would refuse and all faults come at once, each with its line. A test holds the two together.

func (m *merger) check() {
	for _, c := range m.changes {
		if c.Operation != Delete {
			m.checkCells(c.Row)
			m.checkRow(c)
		}
		if code := c.Row.Text(modelrow.Code); c.Operation == Insert && look(code) != code {
			m.notes = append(m.notes, c.Row.Place.Remark(
				"the code %+q is stored as written, with a separate accent or a no-break space, and will be hard to type", code))
		}
	}
	for _, t := range modelrow.Tables() {
		for _, r := range m.after[t] {
			m.checkReferences(r)
		}
	}
	m.checkInclusions()
}

func (m *merger) checkCells(r modelrow.Row) {
	for i, column := range r.Table.Columns() {
		c := r.Cells[i]
		if length := utf8.RuneCountInString(c.Text); column.MaxLength > 0 && length > column.MaxLength {
			m.faults.Add(r.Place, "%s has %d characters and takes at most %d", r.Label(column), length, column.MaxLength)
		}
		if (column.Field == modelrow.Code || column.Field == modelrow.Object) && strings.Trim(c.Text, " ") == "" {
			m.faults.Add(r.Place, "%s is blank", r.Label(column))
		}
		if column.Kind == modelrow.List && strings.ContainsRune(strings.Join(c.Items(), ""), 0) {
			m.faults.Add(r.Place, "%s holds the NUL character, which PostgreSQL cannot store", r.Label(column))
		}
	}
}

func (m *merger) checkRow(c Change) {
	r := c.Row
	refuse := func(broken bool, cause string) {
		if broken {
			m.faults.Add(r.Place, "%s: %s", r, cause)
		}
	}
	code, kind := r.Text(modelrow.Code), r.Get(modelrow.Type)
	switch r.Table {
	case modelrow.Settings:
		if err := schema.Setting(r.Text(modelrow.SettingName)).Check(r.Text(modelrow.Value)); err != nil && r.Place.File != "" {
			m.faults.Add(r.Place, "%v", err)
		}
	case modelrow.Datastores:
		refuse(code == schema.Main && r.Get(modelrow.Database).Valid, "main is the database that holds the tables, so it names none")
	case modelrow.Actions:
		refuse(strings.Trim(code, " ") != code, "the code has spaces at its ends")
		// A custom action called MEMBER is older than the built-in one, and hides it.
		refuse(upper(code) != "MEMBER" && among(upper(code), builtInActions(modelrow.Permissions)+" TRIGGER CREATE MAINTAIN *"), "that name is built in")
		refuse(kind.Valid && !among(kind.Text, "new-data existing-data"), "the type must be new-data or existing-data")
		refuse(slices.ContainsFunc(r.Get(modelrow.Privileges).Items(), func(p string) bool { return !among(upper(p), "SELECT INSERT UPDATE DELETE EXECUTE") }),
			"its privileges can only be SELECT, INSERT, UPDATE, DELETE and EXECUTE")
	case modelrow.Profiles:
		refuse(kind.Valid && rank(r) < 0, "the type must be GUEST, OPERATOR, SUPERVISOR or DIRECTOR, not "+textfile.Quote(kind.Text))
		if old, number := c.Old, r.Get(modelrow.Number); c.Operation == Update && old.Get(modelrow.Number) != number {
			show := modelrow.Column{}.Show
			refuse(true, "its "+r.Label(r.Table.Columns()[r.Table.Index(modelrow.Number)])+" is "+show(old.Get(modelrow.Number))+" and cannot be updated to "+show(number))
		}
	case modelrow.Users:
		attributes := r.Get(modelrow.Attributes)
		refuse(attributes.Valid && !strings.HasPrefix(attributes.Text, "{"), "the attributes must be an object of names and values")
		// The table takes a code that is too long for a role, and the worker reports it.
		const longestRoleName = 63
		if err := m.roleNames.Reserved(code); err != nil && len(code) <= longestRoleName {
			refuse(c.Operation == Insert, err.Error())
		}
	case modelrow.Assignments:
		from, until := r.Get(modelrow.From), r.Get(modelrow.Until)
		refuse(from.Valid && until.Valid && from.Instant().After(until.Instant()), "it ends ("+until.Text+") before it starts ("+from.Text+")")
	case modelrow.Permissions:
		columns := r.Get(modelrow.ColumnNames)
		refuse(columns.Valid && len(columns.Items()) == 0, "the list of columns is empty; leave it out to mean all")
		refuse(r.Get(modelrow.Exclude).True() && (columns.Valid || r.HasFilter()), "an exclusion takes no columns and no filter")
	case modelrow.Restrictions:
		refuse(!r.HasFilter(), "it needs a "+r.Heading(modelrow.Filter)+" or a "+r.Heading(modelrow.Check))
	}
}

func (m *merger) checkReferences(r modelrow.Row) {
	for i, column := range r.Table.Columns() {
		target, c := column.Refers, r.Cells[i]
		if column.Field == modelrow.Action && !among(upper(c.Text), builtInActions(r.Table)) {
			target = modelrow.Actions
		}
		if target == 0 || !c.Valid {
			continue
		}
		if _, found := m.find(target, c.Text); !found {
			m.refuseReference(r, target, c.Text)
		}
	}
}

func (m *merger) refuseReference(r modelrow.Row, target modelrow.Table, code string) {
	removed := slices.ContainsFunc(m.before[target], func(old modelrow.Row) bool { return m.lower[old.Text(modelrow.Code)] == m.lower[code] })
	switch {
	case removed:
		m.faults.Add(r.Place, "--replace would delete %s %s, which %s uses: add it to the files", target.Noun(), textfile.Quote(code), r)
	case r.Place.File == "": // stored that way with the triggers off; not the import's doing
	case target == modelrow.Actions:
		m.faults.Add(r.Place, "a %s cannot have the action %s: use %s or a custom action%s", r.Table.Noun(), textfile.Quote(code),
			strings.ReplaceAll(builtInActions(r.Table), " ", ", "), m.hint(target, code, strings.Fields(builtInActions(r.Table))...))
	default:
		m.faults.Add(r.Place, "there is no %s %s, in the files or in the database%s", target.Noun(), textfile.Quote(code), m.hint(target, code))
	}
}

// hint suggests a code for the first few faults only, since each looks through a whole table.
func (m *merger) hint(t modelrow.Table, typed string, codes ...string) string {
	const mostHints = 20
	if len(m.faults) >= mostHints {
		return ""
	}
	for _, r := range m.after[t] {
		codes = append(codes, r.Text(modelrow.Code))
	}
	return suggest.Hint(typed, slices.Values(codes))
}

func builtInActions(t modelrow.Table) string {
	switch t {
	case modelrow.Guards:
		return "SELECT INSERT UPDATE REFERENCES MENU DESCRIBE ALL"
	case modelrow.Restrictions:
		return "SELECT INSERT UPDATE DELETE ALL"
	}
	return "SELECT INSERT UPDATE DELETE EXECUTE MENU DESCRIBE ALL TRUNCATE REFERENCES USAGE PROMOTE MEMBER"
}

func among(word, words string) bool { return slices.Contains(strings.Fields(words), word) }

// upper is the server's upper under COLLATE "C".
func upper(text string) string {
	return strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' {
			return r - 'a' + 'A'
		}
		return r
	}, text)
}
