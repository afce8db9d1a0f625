package modelstore

import (
	"fmt"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// mergeRules merges a table whose rows are known only by what they say, and may repeat.
func (m *merger) mergeRules(t modelrow.Table) {
	var given []modelrow.Row
	stored := storedRules{m, m.before[t], map[string]map[string][]modelrow.Row{}}
	for _, r := range m.given[t] {
		if m.complete(r, len(r.Cells)) {
			given = append(given, stored.meantBy(r)...)
		}
	}
	if m.replaces(t) {
		given = m.replaceRules(t, given)
	} else {
		given = m.newRules(t, given)
	}
	for _, r := range given {
		m.after.Add(r)
		m.changes = append(m.changes, Change{Operation: Insert, Row: r})
	}
}

// storedRules finds the stored rules that a row of a file with fewer columns stands for. Taking the
// defaults for those columns would add the same permission without its filter.
type storedRules struct {
	m     *merger
	rows  []modelrow.Row
	byKey map[string]map[string][]modelrow.Row // for each set of lacking columns, by the others
}

func (s storedRules) meantBy(r modelrow.Row) []modelrow.Row {
	var lacking []modelrow.Field
	for i, column := range r.Table.Columns() {
		if !r.Cells[i].Given && !r.Whole {
			lacking = append(lacking, column.Field)
		}
	}
	set := fmt.Sprint(lacking)
	if lacking != nil && s.byKey[set] == nil {
		s.byKey[set] = map[string][]modelrow.Row{}
		for _, old := range s.rows {
			key := s.m.ruleKey(old, lacking...)
			s.byKey[set][key] = append(s.byKey[set][key], old)
		}
	}
	key := s.m.ruleKey(r.WithDefaults(), lacking...)
	meant, known := s.byKey[set][key]
	if !known {
		return []modelrow.Row{r.WithDefaults()}
	}
	s.byKey[set][key] = nil // a second row of the same key adds nothing
	for i := range meant {
		meant[i].Place = r.Place
	}
	return meant
}

// replaceRules keeps as many copies of each stored rule as are given, and returns the rest of the given.
func (m *merger) replaceRules(t modelrow.Table, given []modelrow.Row) (missing []modelrow.Row) {
	copies := map[string][]modelrow.Row{}
	for _, r := range given {
		copies[r.Key()] = append(copies[r.Key()], r)
	}
	for _, old := range m.before[t] {
		if key := old.Key(); len(copies[key]) > 0 {
			old.Place, copies[key] = copies[key][0].Place, copies[key][1:]
			m.after.Add(old)
		} else {
			m.settle(old)
		}
	}
	for _, r := range given {
		if key := r.Key(); len(copies[key]) > 0 {
			missing, copies[key] = append(missing, copies[key][0]), copies[key][1:]
		}
	}
	return missing
}

// newRules keeps the stored rules and returns the given ones that are not among them. Copies within
// one file stay, so that an export of a table with copies comes back as it was.
func (m *merger) newRules(t modelrow.Table, given []modelrow.Row) (missing []modelrow.Row) {
	for _, old := range m.before[t] {
		m.settle(old)
	}
	stored, subjects := map[string]bool{}, map[string]modelrow.Row{}
	for _, r := range m.after[t] {
		stored[m.ruleKey(r)] = true
		subjects[m.subjectKey(r)] = r
	}
	firstIn := map[string]string{}
	for _, r := range given {
		key := m.ruleKey(r)
		if file, seen := firstIn[key]; stored[key] || seen && file != r.Place.File {
			continue
		}
		firstIn[key], missing = r.Place.File, append(missing, r)
		if old, edited := subjects[m.subjectKey(r)]; edited {
			m.notes = append(m.notes, r.Place.Remark("%s stays in force beside this one; only --replace removes rules", old))
		}
	}
	return missing
}

// subjectKey is the same for a rule and an edited form of it.
func (m *merger) subjectKey(r modelrow.Row) string {
	edited := []modelrow.Field{modelrow.ColumnNames, modelrow.Filter, modelrow.Check, modelrow.Super, modelrow.Exclude, modelrow.Datastore}
	if r.Table == modelrow.Guards {
		edited = append(edited, modelrow.Profile)
	}
	return m.ruleKey(r, edited...)
}

// ruleKey ignores the case of the action, and some fields.
func (m *merger) ruleKey(r modelrow.Row, ignored ...modelrow.Field) string {
	r = r.Clone()
	r.Set(modelrow.Action, modelrow.Of(m.lower[r.Text(modelrow.Action)]))
	for _, field := range ignored {
		if r.Table.Index(field) >= 0 {
			r.Set(field, modelrow.Null())
		}
	}
	return r.Key()
}
