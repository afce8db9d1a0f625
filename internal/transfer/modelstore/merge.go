package modelstore

import (
	"math"
	"slices"
	"time"

	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
	"github.com/permsync/permsync/schema"
)

// merger works out, without the database, what the tables will hold and the changes that get there.
type merger struct {
	before, given modelrow.Set
	replace       bool
	now           time.Time
	roleNames     rolename.Names
	lower         map[string]string

	after   modelrow.Set
	codes   map[modelrow.Table]map[string]modelrow.Row // the rows of after, by their code in lower case
	changes []Change
	notes   []textfile.Remark
	faults  textfile.Faults
}

// merge takes each table after those that it refers to, so their final rows are known by then.
func (m *merger) merge() (*Outcome, error) {
	m.after, m.codes = modelrow.Set{}, map[modelrow.Table]map[string]modelrow.Row{}
	for _, t := range modelrow.All() {
		if !m.before.Covers(t) {
			continue
		}
		m.after.Cover(t)
		m.respell(t)
		if t.KeyLength() > 0 {
			m.mergeKeyed(t)
		} else {
			m.mergeRules(t)
		}
		m.codes[t] = m.byCode(m.after[t])
	}
	m.check()
	if err := m.faults.Err(); err != nil {
		return nil, err
	}
	return &Outcome{Changes: InWritingOrder(m.changes), Before: m.before, After: m.after, Notes: m.notes}, nil
}

func (m *merger) replaces(t modelrow.Table) bool { return m.replace && m.given.Covers(t) }

func (m *merger) byCode(rows []modelrow.Row) map[string]modelrow.Row {
	index := map[string]modelrow.Row{}
	for _, r := range rows {
		if code := r.Get(modelrow.Code); code.Valid {
			index[m.lower[code.Text]] = r
		}
	}
	return index
}

func (m *merger) find(t modelrow.Table, code string) (modelrow.Row, bool) {
	lower, known := m.lower[code]
	if !known { // a default, which no file had to spell
		lower = code
	}
	r, found := m.codes[t][lower]
	return r, found
}

// respell gives the codes in the given rows the spelling that they already have, as the triggers would.
func (m *merger) respell(t modelrow.Table) {
	known := m.byCode(m.before[t])
	for _, r := range m.given[t] {
		for i, column := range t.Columns() {
			if target, found := m.find(column.Refers, r.Cells[i].Text); found && r.Cells[i].Valid {
				r.Cells[i] = target.Get(modelrow.Code)
			}
		}
		if kind := r.Get(modelrow.Type); t == modelrow.Profiles && kind.Valid {
			r.Set(modelrow.Type, modelrow.Of(upper(kind.Text)))
		}
		code := r.Get(modelrow.Code)
		switch first, found := known[m.lower[code.Text]]; {
		case !code.Valid:
		case !found:
			known[m.lower[code.Text]] = r
		case first.Text(modelrow.Code) != code.Text:
			m.notes = append(m.notes, r.Place.Remark("%s is taken as %s, since codes ignore case", r, first))
			r.Set(modelrow.Code, first.Get(modelrow.Code))
		}
	}
}

func (m *merger) mergeKeyed(t modelrow.Table) {
	if len(m.given[t]) == 0 {
		for _, old := range m.before[t] {
			m.settle(old)
		}
		return
	}
	stored := make(map[string]modelrow.Row, len(m.before[t]))
	for _, r := range m.before[t] {
		stored[r.Key()] = r
	}
	given, places := m.distinct(t)
	newest := map[string]int64{}
	var last []modelrow.Row
	for _, r := range given {
		old, exists := stored[r.WithDefaults().Key()]
		statesEnd := r.Get(modelrow.Until).Given
		if r = m.fill(r, old); !statesEnd {
			m.noteLapsed(r)
		}
		keepsOrder := t == modelrow.Assignments && m.replaces(t)
		moved := keepsOrder && outOfOrder(r, newest) && exists
		switch {
		case !exists:
			m.changes = append(m.changes, Change{Operation: Insert, Row: r})
		case moved || !slices.Equal(r.Cells, old.Cells):
			m.changes = append(m.changes, Change{Operation: Update, Row: r, Old: old, Moved: moved})
		}
		if stored[r.Key()] = r; !exists || moved {
			last = append(last, r)
			delete(stored, r.Key())
		}
	}
	for _, old := range m.before[t] {
		key := old.Key()
		_, isGiven := places[key]
		if r, stays := stored[key]; isGiven && stays {
			m.after.Add(r)
		} else if !isGiven {
			m.settle(old)
		}
	}
	m.after[t] = append(m.after[t], last...)
}

// noteLapsed speaks up when a file gives an assignment again, without an end, and it stays ended.
func (m *merger) noteLapsed(r modelrow.Row) {
	if until := r.Get(modelrow.Until); until.Valid && !until.Instant().After(m.now) {
		m.notes = append(m.notes, r.Place.Remark("%s ended at %s and still gives nothing: renew it with `permsync assign`, "+
			"or give it a later or an empty %s", r, until.Text, r.Heading(modelrow.Until)))
	}
}

// distinct drops a row that repeats an earlier one, and refuses one that contradicts it.
func (m *merger) distinct(t modelrow.Table) (rows []modelrow.Row, byKey map[string]modelrow.Row) {
	byKey = make(map[string]modelrow.Row, len(m.given[t]))
	for _, r := range m.given[t] {
		key := r.WithDefaults().Key()
		switch first, repeated := byKey[key]; {
		case !m.complete(r, t.KeyLength()):
		case !repeated:
			byKey[key] = r
			rows = append(rows, r)
		case !slices.Equal(first.WithDefaults().Cells, r.WithDefaults().Cells):
			m.faults.Add(r.Place, "%s is also at %s, with other values", r, first.Place)
		}
	}
	return rows, byKey
}

// fill completes a given row from the stored one, if there is one, or else with defaults.
func (m *merger) fill(r, old modelrow.Row) modelrow.Row {
	if r.ID = old.ID; !m.replace || !r.Whole {
		for i, c := range old.Cells {
			if !r.Cells[i].Given {
				r.Cells[i] = c
			}
		}
	}
	m.complete(r, len(r.Cells))
	return r.WithDefaults()
}

// complete checks that the first cells of a row have the values that they need.
func (m *merger) complete(r modelrow.Row, cells int) bool {
	for i, column := range r.Table.Columns()[:cells] {
		if column.Required() && !r.Cells[i].Valid {
			m.faults.Add(r.Place, "%s has no %s", r, r.Label(column))
			return false
		}
	}
	return true
}

// outOfOrder reports whether an assignment needs a new fid to come after those listed before it.
func outOfOrder(r modelrow.Row, newest map[string]int64) bool {
	user := r.Text(modelrow.User)
	if r.ID == 0 || r.ID < newest[user] {
		newest[user] = math.MaxInt64
		return true
	}
	newest[user] = r.ID
	return false
}

// settle decides on a stored row that no file gave. It spells out what would cascade, so that a dry
// run shows it.
func (m *merger) settle(old modelrow.Row) {
	switch {
	case old.Table == modelrow.Datastores && old.Text(modelrow.Code) == schema.Main:
		m.after.Add(old)
	case old.Table == modelrow.Settings && m.replaces(old.Table):
		r := old.Clone()
		r.Set(modelrow.Value, modelrow.Of(schema.Settings{}.Get(schema.Setting(old.Text(modelrow.SettingName)))))
		m.keepAs(old, r)
	case m.replaces(old.Table), m.orphaned(old) && old.Table != modelrow.Guards:
		m.changes = append(m.changes, Change{Operation: Delete, Row: old})
	case m.orphaned(old):
		m.keepAs(old, cascade(old).Row)
	default:
		m.after.Add(old)
	}
}

func (m *merger) keepAs(old, r modelrow.Row) {
	if m.after.Add(r); !slices.Equal(old.Cells, r.Cells) {
		m.changes = append(m.changes, Change{Operation: Update, Row: r, Old: old})
	}
}

// orphaned reports whether a row's profile or user is gone.
func (m *merger) orphaned(r modelrow.Row) bool {
	for i, column := range r.Table.Columns() {
		if isCascading(column.Refers) && r.Cells[i].Valid {
			if _, found := m.find(column.Refers, r.Cells[i].Text); !found {
				return true
			}
		}
	}
	return false
}
