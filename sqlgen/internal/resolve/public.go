package resolve

import (
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// resolvePublic decides what PUBLIC loses. In the mode named, nothing may stop working because of it.
func (db *Datastore) resolvePublic() {
	if !db.IsLive() {
		return
	}
	mode := db.Target.Setting(schema.SettingPublic)
	closing := db.resolveOwnPublic(mode)
	for _, o := range db.Catalog.Objects {
		if lost := db.toClose(o, mode); lost != 0 {
			db.AccessTo(o).ClosePublic, closing = lost, append(closing, o)
		}
	}
	closing = slices.DeleteFunc(closing, func(o *schema.Object) bool { return !o.Reachable })
	mayHold := mode != "all"
	if mayHold && len(closing) > 0 {
		db.holdForOutsiders(closing)
	}
	db.keepCodeWorking(closing, mayHold)
}

// toClose lists what the setting takes from PUBLIC on an object outside the permsync schema.
func (db *Datastore) toClose(o *schema.Object, mode string) schema.Privileges {
	open := openToPublic(o)
	isAllOfApplication := mode == "all" && o.Origin == schema.Application
	switch {
	case open == 0 || mode == "keep" || o.Origin == schema.Permsync:
		return 0
	case mode == "all" && o.Kind == schema.Database:
		return open & (schema.Create | schema.Connect)
	case isAllOfApplication && o.Kind == schema.Schema:
		return open & schema.Create
	case o.Kind == schema.Schema: // a permission on a schema alone takes it from nobody
		return 0
	case isAllOfApplication && objects.PrivilegesOf(o.Kind) != 0, db.AccessTo(o).Matched, db.isPartitionOfProtected(o):
		return open
	}
	return 0
}

// openToPublic lists what PUBLIC has on an object or any of its columns.
func openToPublic(o *schema.Object) schema.Privileges {
	open := o.ACL.Of(schema.Public)
	for _, c := range o.Columns {
		open |= c.ACL.Of(schema.Public)
	}
	return open
}

func (db *Datastore) isPartitionOfProtected(o *schema.Object) bool {
	return o.Partition && slices.ContainsFunc(o.Parents, func(parent *schema.Object) bool {
		return (db.AccessTo(parent).Matched && db.IsProtected(parent)) || db.isPartitionOfProtected(parent)
	})
}

// StaysOpen lists what PUBLIC will still have on an object, or on one of its columns.
func (db *Datastore) StaysOpen(o *schema.Object, acl schema.ACL) schema.Privileges {
	if !o.Reachable {
		return acl.Of(schema.Public)
	}
	return acl.Of(schema.Public) &^ db.AccessTo(o).ClosePublic
}

// OpenToPublic lists, by datastore, the application's objects that PUBLIC can use and will keep.
func (t *Target) OpenToPublic() map[string][]string {
	open := map[string][]string{}
	for _, db := range t.Datastores {
		for _, o := range db.Objects {
			if isGrantable := o.Origin == schema.Application && o.Kind.Privileges() != 0; isGrantable && db.LeftOpen(o) != 0 {
				open[db.Code] = append(open[db.Code], o.String())
			}
		}
	}
	return open
}

// LeftOpen lists what PUBLIC will still have on an object or any of its columns.
func (db *Datastore) LeftOpen(o *schema.Object) schema.Privileges {
	open := db.StaysOpen(o, o.ACL)
	for _, c := range o.Columns {
		open |= db.StaysOpen(o, c.ACL)
	}
	return open
}
