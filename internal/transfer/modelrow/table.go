// Package modelrow holds the rows of the permission tables exactly, NULLs included, in one shape for
// all tables, so that file formats and the importer need no code for each.
package modelrow

// Table is one of the permission tables, or the settings.
type Table int

// The tables, each after those that it refers to. The zero value is no table.
const (
	Settings Table = iota + 1
	Datastores
	Actions
	Profiles
	Users
	Assignments
	Inclusions
	Permissions
	Guards
	Restrictions
)

// Tables lists the nine tables of the model, without the settings.
func Tables() []Table {
	return []Table{Datastores, Actions, Profiles, Users, Assignments, Inclusions, Permissions, Guards, Restrictions}
}

// All lists the settings and the nine tables.
func All() []Table { return append([]Table{Settings}, Tables()...) }

// Name is the table's name in SQL.
func (t Table) Name() string { return layouts[t].name }

// Noun is the English word for one row.
func (t Table) Noun() string { return layouts[t].noun }

// Plural is the English name of the table.
func (t Table) Plural() string { return t.Noun() + "s" }

// Columns lists the columns but fid, those of the primary key first.
func (t Table) Columns() []Column { return layouts[t].columns }

// KeyLength is the number of columns in the primary key, or 0 for a rule, which only has a row id.
func (t Table) KeyLength() int { return layouts[t].keyLength }

// HasID reports whether the table has a fid column.
func (t Table) HasID() bool { return t.KeyLength() == 0 || t == Assignments }

// Index returns the position of a column, or -1.
func (t Table) Index(f Field) int {
	for i := range layouts[t].columns { // by position, since copying each column is most of a cell's cost
		if layouts[t].columns[i].Field == f {
			return i
		}
	}
	return -1
}

// Kind is the type of a column, and fixes the form of its cells' text.
type Kind int

// The kinds.
const (
	Text    Kind = iota
	Boolean      // true or false
	Integer      // decimal
	Time         // ISO 8601, infinity or -infinity
	List         // a JSON array of strings
	JSON
)

// Field is the SQL name of a column.
type Field string

// The fields. Several tables share most of them.
const (
	Action      Field = "faccion"
	Active      Field = "factivo"
	Anonymous   Field = "fanonimo"
	Attributes  Field = "fatributos"
	Check       Field = "ffiltro_nuevo"
	Code        Field = "fcodigo"
	ColumnName  Field = "fcolumna"
	ColumnNames Field = "fcolumnas"
	Database    Field = "fdatabase"
	Datastore   Field = "fbase"
	Description Field = "fdescripcion"
	Enabled     Field = "fhabilitado"
	Exclude     Field = "fexcluir"
	External    Field = "fexterno"
	Filter      Field = "ffiltro"
	From        Field = "fdesde"
	FullName    Field = "fnombre"
	ID          Field = "fid" // which is Row.ID, and no cell
	Included    Field = "fincluido"
	Number      Field = "fidnum"
	Object      Field = "fobjeto"
	Order       Field = "forden"
	Privileges  Field = "fprivilegios"
	Profile     Field = "fperfil"
	Public      Field = "fpublico"
	SettingName Field = "name"
	Super       Field = "fsuper"
	Type        Field = "ftipo"
	Until       Field = "fhasta"
	User        Field = "fusuario"
	UserKey     Field = "fclave"
	Value       Field = "value"
)

// Column describes a column as the migrations define it.
type Column struct {
	Field     Field
	English   string
	Kind      Kind
	NotNull   bool
	Default   string // empty for NULL
	MaxLength int    // in characters; 0 for no limit
	Refers    Table
}

// IsFilter reports whether the column holds a row filter.
func (c Column) IsFilter() bool { return c.Field == Filter || c.Field == Check }

// Required reports whether a new row needs a value.
func (c Column) Required() bool { return c.NotNull && c.Default == "" }

// DefaultCell is what a new row gets when no value is given.
func (c Column) DefaultCell() Cell {
	if c.Default == "" {
		return Null()
	}
	return Of(c.Default)
}
