package transfer

import (
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// ParseTables reads the names of tables. Besides the nine there are "settings", "people" for the users
// and their assignments, and "rules" for the tables that say what a profile may do.
func ParseTables(names []string) (tables []modelrow.Table, err error) {
	groups := tableGroups()
	for _, name := range names {
		group, isGroup := groups[strings.ToLower(strings.TrimSpace(name))]
		if !isGroup {
			t, err := modelfile.ParseTable(name, slices.Sorted(maps.Keys(groups))...)
			if err != nil {
				return nil, err
			}
			group = []modelrow.Table{t}
		}
		tables = append(tables, group...)
	}
	return tables, nil
}

// TableNames lists the English names of the tables, and if asked those of their groups.
func TableNames(withGroups bool) (names []string) {
	if withGroups {
		names = slices.Sorted(maps.Keys(tableGroups()))
	}
	for _, t := range modelrow.Tables() {
		names = append(names, t.Plural())
	}
	return names
}

func tableGroups() map[string][]modelrow.Table {
	return map[string][]modelrow.Table{
		"settings": {modelrow.Settings},
		"people":   {modelrow.Users, modelrow.Assignments},
		"rules":    {modelrow.Actions, modelrow.Profiles, modelrow.Inclusions, modelrow.Permissions, modelrow.Guards, modelrow.Restrictions},
	}
}

// keepOnly drops what the files say about other tables, and notes the rows that it drops.
func (in *Input) keepOnly(tables []modelrow.Table) {
	for _, t := range modelrow.All() {
		if tables == nil || slices.Contains(tables, t) {
			continue
		}
		if rows := in.rows[t]; len(rows) > 0 {
			at := textfile.Place{File: rows[0].Place.File}
			in.notes = append(in.notes, at.Remark("--only leaves out the %s (%d in the files)", t.Plural(), len(rows)))
		}
		delete(in.rows, t)
	}
}
