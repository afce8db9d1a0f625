package oracle

// value is what a column holds in one row, as text. A time is its distance from now in days, and an
// array is its elements with commas between them.
type value string

const null value = "NULL"

type row map[string]value

// The columns that tables have besides id and n, which hold integers.
const (
	zone   = "zona"
	owner  = `Due'ño "x"`
	state  = "estado"  // a domain over an enum, each in a schema of its own
	due    = "vence"   // timestamptz
	teams  = "equipos" // text[]
	meta   = "meta"    // jsonb
	serial = "folio"
	extra  = "extra" // comes and goes
	// tenfold is generated from id.
	tenfold = "décuplo"
	// org and num are a composite key. Unlike the others, each repeats its values within a table.
	org = "org"
	num = "num"
)

func isText(column string) bool {
	return column == zone || column == owner || column == state || column == teams
}

// isWritable is false for a generated column.
func isWritable(column string) bool { return column != tenfold }
