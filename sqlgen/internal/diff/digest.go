package diff

import (
	"encoding/binary"
	"strconv"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
	"github.com/permsync/permsync/sqlgen/internal/rowset"
)

// digester numbers objects by all that a judge reads about them. Objects with the same number are
// alike, also across the two sides.
type digester struct {
	db      *resolve.Datastore
	numbers map[string]int // by digest
	known   map[*schema.Object]int
}

func newDigester(db *resolve.Datastore, numbers map[string]int) *digester {
	return &digester{db, numbers, map[*schema.Object]int{}}
}

type digest []byte

func (d *digest) text(texts ...string) {
	d.number(len(texts))
	for _, text := range texts {
		*d = append(append(*d, text...), 0)
	}
}

func (d *digest) number(n int) { *d = binary.AppendVarint(*d, int64(n)) }

func (d *digest) flags(flags ...bool) {
	for _, flag := range flags {
		*d = strconv.AppendBool(*d, flag)
	}
}

func (s *digester) number(o *schema.Object) int {
	var d digest
	d.number(s.ownNumber(o))
	for _, related := range closureOf(s.db, o)[1:] {
		d.text(related.String())
		d.number(s.ownNumber(related))
	}
	return s.intern(d)
}

func (s *digester) intern(d digest) int {
	n, known := s.numbers[string(d)]
	if !known {
		n = len(s.numbers)
		s.numbers[string(d)] = n
	}
	return n
}

// ownNumber leaves out the objects that o depends on.
func (s *digester) ownNumber(o *schema.Object) int {
	if n, known := s.known[o]; known {
		return n
	}
	db, d := s.db, digest{0}
	secured, _ := db.WantsRowSecurity(o)
	d.flags(secured, hasForeignPolicy(o), o.Kind == schema.Schema)
	d.number(int(db.StaysOpen(o, o.ACL)))
	guards := db.ProtectionOf(o).Guards
	for _, g := range db.AccessTo(o).Grants {
		d.text(g.Profile.Code, g.Rule.Action.Name)
		d.text(g.Columns()...)
		d.number(int(g.Privileges))
		d.flags(g.NeededBy() != nil)
		for _, guard := range guards {
			d.flags(guard.Binds(g))
		}
		if secured {
			s.addFilters(&d, o, g)
		}
	}
	for _, guard := range guards {
		d.text(guard.Column)
		d.number(int(guard.Privilege))
		d.text(resolve.Codes(guard.Passes)...)
	}
	if goesByColumn(db, o) {
		for _, column := range o.Columns {
			d.text(column.Name)
			d.number(int(db.StaysOpen(o, column.ACL)))
		}
	}
	s.known[o] = s.intern(d)
	return s.known[o]
}

func (s *digester) addFilters(d *digest, o *schema.Object, g resolve.Grant) {
	for _, f := range s.db.FiltersOf(o, g, objects.RowWise) {
		d.text(f.SQL) // which shows the columns' types
	}
	for command := range (g.Privileges & objects.RowWise).Each {
		for _, stage := range rowset.StagesOf(command) {
			d.number(-1)
			for _, f := range rowset.FiltersOn(s.db, o, g, command, stage) {
				*d = append(append(*d, f.Source...), 0)
			}
		}
	}
}
