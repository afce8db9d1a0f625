package resolve

import (
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
)

// useLink returns a link's view, which may be yet to be made.
func (db *Datastore) useLink(l *filter.Link, by *Rule) *schema.Object {
	if known := db.Links[l.Name]; known != nil {
		return known.View
	}
	db.Links[l.Name], l.Reason = l, by.Row
	if i := slices.IndexFunc(db.Lookup.InSchema["permsync"], func(o *schema.Object) bool { return o.Name == l.Name }); i >= 0 {
		l.View = db.Lookup.InSchema["permsync"][i]
		return l.View
	}
	l.View = &schema.Object{
		Index: len(db.Objects), Kind: schema.View, Origin: schema.Permsync, Schema: "permsync", Name: l.Name, Owner: db.Cluster.Worker, Reachable: true,
	}
	db.Objects, db.access = append(db.Objects, l.View), append(db.access, Access{})
	return l.View
}
