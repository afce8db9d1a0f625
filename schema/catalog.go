package schema

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
)

// ErrStale means that a partial read met something that the last whole read did not have.
var ErrStale = errors.New("the catalog has changed since it was read")

// Catalog is the state of one database.
type Catalog struct {
	Objects []*Object // sorted by schema, name and arguments
	Stored  Stored
	// shape changes when DDL changes anything here but an ACL.
	shape int64

	byID map[objectID]*Object
}

// objectID tells objects apart: OIDs are unique only within one system catalog.
type objectID struct {
	catalog string
	oid     uint32
}

func (c *Catalog) relation(oid uint32) *Object { return c.byID[objectID{"pg_class", oid}] }

// ReadCatalog reads the database without locking any of the application's tables. Installed says
// whether the permsync schema is there and up to date.
func ReadCatalog(ctx context.Context, db Querier, server Server, installed bool) (*Catalog, error) {
	var b batch
	c := queueCatalog(&b, server, installed)
	if err := b.send(ctx, db); err != nil {
		return nil, err
	}
	return c, nil
}

func queueCatalog(b *batch, server Server, installed bool) *Catalog {
	r := catalogReader{Catalog: &Catalog{byID: map[objectID]*Object{}}, batch: b, acls: aclParser{}, names: interner{}}
	r.queueTypes()
	r.queueRelations()
	r.queueRoutines()
	r.queueOthers(server.Major)
	r.queueColumns()
	r.queueDependencies()
	r.queuePolicies(installed)
	r.Stored = newStored()
	if installed {
		r.queueLinkSeals()
		r.Stored.queueAll(b)
	}
	b.then(r.sort)
	return r.Catalog
}

func (c *Catalog) sort() {
	slices.SortFunc(c.Objects, func(a, b *Object) int {
		if order := cmp.Or(strings.Compare(a.Schema, b.Schema), strings.Compare(a.Name, b.Name)); order != 0 {
			return order
		}
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), strings.Compare(a.String(), b.String()), strings.Compare(a.Owner, b.Owner))
	})
	for i, o := range c.Objects {
		o.Index = i
	}
}

// NoteShape prepares for CheckShape. It belongs in the snapshot in which the catalog was read.
//
// Deprecated: CatalogCache finds out what has changed, and reads it.
func (c *Catalog) NoteShape(ctx context.Context, db Querier) (err error) {
	c.shape, err = readShape(ctx, db)
	return err
}

// CheckShape returns ErrStale if DDL has changed the database since it was read.
//
// Deprecated: CatalogCache finds out what has changed, and reads it.
func (c *Catalog) CheckShape(ctx context.Context, db Querier) error {
	shape, err := readShape(ctx, db)
	if err == nil && shape != c.shape {
		return ErrStale
	}
	return err
}

// RefreshACLs reads again the ACLs of some objects and their columns. It returns ErrStale if PUBLIC's have changed.
//
// Deprecated: CatalogCache finds out what has changed, and reads it.
func (c *Catalog) RefreshACLs(ctx context.Context, db Querier, objects []*Object) error {
	r := catalogReader{Catalog: c, batch: &batch{}, acls: aclParser{}}
	var oids []uint32
	for _, o := range objects {
		if o.Kind.Keyword() != "TABLE" && o.Kind != Sequence && o.Routine == nil && o.Kind != Schema {
			return ErrStale
		}
		oids = append(oids, o.OID)
	}
	var id objectID
	var column, acl string
	r.queue("ACLs", query("acls"), []any{oids}, []any{&id.catalog, &id.oid, &column, &acl}, func() {
		if o := c.byID[id]; o != nil && column == "" {
			was := o.ACL.Of(Public)
			if o.ACL = r.parseACL(acl); o.ACL.Of(Public) != was {
				r.fail(ErrStale)
			}
		} else if o != nil && o.Column(column) != nil {
			o.Column(column).ACL = r.parseACL(acl)
		}
	})
	return r.send(ctx, db)
}

func readShape(ctx context.Context, db Querier) (shape int64, err error) {
	var b batch
	b.queue("the shape of the database", query("shape"), nil, []any{&shape}, func() {})
	err = b.send(ctx, db)
	return shape, err
}
