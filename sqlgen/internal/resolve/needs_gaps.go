package resolve

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/catalog/needs"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// Gap is something that a permitted command uses, and that its user lacks.
type Gap struct {
	needs.Use
	Column string // if only that is missing
}

func (g Gap) String() string {
	what := g.Object.String()
	if g.Column != "" {
		what = "column " + sqltext.Ident(g.Column) + " of " + what
	} else if g.Object.Kind == schema.Schema {
		what = "schema " + what
	}
	return fmt.Sprintf("%s needs %s on %s", g.By, g.Takes, what)
}

// Holding reports whether someone has one privilege on a column of an object, or on any if none is named.
type Holding func(o *schema.Object, privilege schema.Privileges, column string) bool

// HoldingOf is what the holder of some profiles has: by permissions, through PUBLIC and from outside roles.
func (db *Datastore) HoldingOf(held *ProfileSet, outside Outsider) Holding {
	return func(o *schema.Object, privilege schema.Privileges, column string) bool {
		has := db.StaysOpen(o, o.ACL) | outside.Holds(o)
		for _, c := range o.Columns {
			if c.ACL != nil && (column == "" || c.Name == column) {
				has |= db.StaysOpen(o, c.ACL) | outside.Holds(&schema.Object{ACL: c.ACL})
			}
		}
		return has&privilege != 0 || len(db.Reaching(held, o, privilege, column)) > 0
	}
}

// Gaps lists what is missing for the uses of one command.
func (db *Datastore) Gaps(uses []needs.Use, has Holding) (gaps []Gap) {
	for _, u := range uses {
		// A name that fits several objects is taken to mean one that works.
		works := func(other needs.Use) bool {
			isNamesake := other.ByName && other.By == u.By && other.Object.Name == u.Object.Name
			return isNamesake && other.Takes == u.Takes && db.gapsOf(other, has) == nil
		}
		if found := db.gapsOf(u, has); found != nil && (!u.ByName || !slices.ContainsFunc(uses, works)) {
			gaps = append(gaps, found...)
		}
	}
	return gaps
}

func (db *Datastore) gapsOf(u needs.Use, has Holding) (gaps []Gap) {
	if home := db.Lookup.Schemas[u.Object.Schema]; u.ByName && !has(home, schema.Usage, "") {
		gaps = append(gaps, Gap{Use: needs.Use{Object: home, Takes: schema.Usage, By: u.By}})
	}
	for privilege := range u.Takes.Each {
		gap := Gap{Use: u}
		if gap.Takes = privilege; !has(u.Object, privilege, "") {
			gaps = append(gaps, gap)
			continue
		}
		// An invoker view takes every column that it reads, whichever the query asks for.
		for _, gap.Column = range u.By.Details().ViewReads[u.Object.OID] {
			if privilege == schema.Select && !has(u.Object, privilege, gap.Column) {
				gaps = append(gaps, gap)
			}
		}
	}
	return gaps
}

// Unmapped lists the foreign tables that a command on o reaches as a role whose server has no user mapping for it.
func Unmapped(o *schema.Object, uses []needs.Use, role string) (tables []*schema.Object) {
	reached := append([]*schema.Object{o}, o.Children...)
	for _, u := range uses {
		reached = append(reached, u.Object)
	}
	for _, table := range reached {
		server := table.Details().Server
		if server != nil && !slices.Contains(server.Mapped, role) && !slices.Contains(server.Mapped, schema.Public) {
			tables = append(tables, table)
		}
	}
	return tables
}

// IsSwitchedTo is true if a gateway can act as the user, which takes no login of theirs.
func (db *Datastore) IsSwitchedTo(u *schema.User) bool {
	return !u.External && db.Cluster.Groups[db.Target.Names.Gateway()] != nil
}
