package modelfile

import "github.com/permsync/permsync/internal/transfer/modelrow"

// version is that of the YAML layout. A change that an older permsync would misread raises it.
const version = 1

// jsonTag marks a value written as JSON text. Only JSON's null needs it, to differ from NULL.
const jsonTag = "!json"

// sections lists the tables that have a key at the top of the file.
func sections() []modelrow.Table {
	return []modelrow.Table{
		modelrow.Datastores, modelrow.Actions, modelrow.Profiles, modelrow.Guards, modelrow.Restrictions, modelrow.Users,
	}
}

// nesting is a table whose rows are listed under the row that their first column names.
type nesting struct {
	key   string
	table modelrow.Table
}

func nestedIn(parent modelrow.Table) []nesting {
	return map[modelrow.Table][]nesting{
		modelrow.Profiles: {{"includes", modelrow.Inclusions}, {"permissions", modelrow.Permissions}},
		modelrow.Users:    {{"profiles", modelrow.Assignments}},
	}[parent]
}

// hasShortForm reports whether a nested row may be written as just its second column.
func hasShortForm(t modelrow.Table) bool {
	return t == modelrow.Inclusions || t == modelrow.Assignments
}
