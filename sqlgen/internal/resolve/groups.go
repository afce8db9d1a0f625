package resolve

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

const allProfilesRole schema.RoleKind = "profiles"

const allProfilesReason = "every profile is a member of this role, so that one policy can serve them all"

func (c *Cluster) resolveCommonRoles() {
	if !slices.ContainsFunc(c.Datastores, (*Datastore).IsLive) {
		return
	}
	names, database := c.Target.Names, c.Datastores[slices.IndexFunc(c.Datastores, (*Datastore).IsUsable)].DatabaseName
	c.add(&Group{Name: names.Users(), Marker: schema.Marker{Kind: schema.HomeRole, Of: database}, Reason: "the role that every user holds"})
	c.add(&Group{Name: names.Anonymous(), Marker: schema.Marker{Kind: schema.AnonymousRole}, Reason: "the role for visitors"})
	for _, login := range c.Target.Model.Settings.Gateways() {
		c.addGateway(login)
	}
}

func (c *Cluster) addGateway(login string) {
	names, r, reason := c.Target.Names, c.Roles[login], problem.Row("setting", "gateway")
	var why string
	switch {
	case r == nil && !c.isMain():
		return
	case r == nil:
		why = "does not exist"
	case r.Kind != schema.Foreign, c.Target.Model.User(login) != nil, login == c.Worker, r.Has(schema.Superuser), !r.Has(schema.Login):
		why = "is a user, a superuser, the worker or no login"
	}
	if why != "" {
		c.Target.report(problem.Problem{
			Subject: reason, Message: fmt.Sprintf("role %s %s, so it is no gateway", sqltext.Ident(login), why),
			Fix: "name a login role that serves only as the pool's",
		})
		return
	}
	if c.Groups[names.Gateway()] == nil {
		g := &Group{Name: names.Gateway(), Marker: schema.Marker{Kind: schema.GatewayRole}, Reason: reason}
		g.MemberOf = []Membership{{Role: names.Anonymous(), Member: g.Name, NoInherit: true, Set: true, Reason: reason}}
		if !c.add(g) {
			return
		}
	}
	c.Extra[login] = append(c.Extra[login], Membership{Role: names.Gateway(), Member: login, Set: true, Reason: reason})
}

// resolveGroups wires a datastore's roles together.
func (db *Datastore) resolveGroups() {
	c, names := db.Cluster, db.Target.Names
	db.everyone = names.Helper("everyone", db.Code)
	c.add(&Group{Name: db.everyone, Marker: schema.Marker{Kind: schema.EveryoneRole, Of: db.Code}, Datastore: db, Reason: "the role that holds the public profiles"})
	c.join(db.everyone, names.Users(), "every user holds it")
	all := &Group{Name: names.Helper("profiles", db.Code), Marker: schema.Marker{Kind: allProfilesRole, Of: db.Code}, Datastore: db, Reason: allProfilesReason}
	if c.add(all) {
		db.AllProfiles = all.Name
	}
	for _, p := range db.Profiles {
		c.join(p.Role, all.Name, all.Reason)
		for _, q := range p.Includes {
			c.join(p.Role, q.Role, problem.Row("usuarioperfil_incluye", p.Code, q.Code))
		}
	}
	for _, p := range db.Public {
		c.join(db.everyone, p.Role, p.row()+", which every user holds")
	}
	db.giveProfiles(names.Anonymous(), db.Anonymous, "usuarioperfil: visitors hold the anonymous profiles")
	for _, p := range db.Promotions {
		db.giveProfiles(p.Role, p.Profiles, p.Reasons[0])
		// So that the owner can still replace the function.
		c.Extra[p.Before.Owner] = append(c.Extra[p.Before.Owner], Membership{Role: p.Role, Member: p.Before.Owner, Set: true, Reason: p.Reasons[0]})
	}
	if db.Catalog != nil {
		db.resolveConnect()
	}
}

func (db *Datastore) giveProfiles(member string, profiles []*Profile, reason string) {
	for i, p := range profiles {
		if !slices.Contains(profiles[:i], p) {
			db.Cluster.join(member, p.Role, reason)
		}
	}
	for _, role := range db.guardRoles(profiles) {
		db.Cluster.join(member, role, db.Cluster.Groups[role].Reason)
	}
}

// resolveConnect gives CONNECT to a few common roles: an ACL holds only about 2,400.
func (db *Datastore) resolveConnect() {
	database, names := db.Lookup.Database, db.Target.Names
	if !database.Reachable && database.ACL.Of(schema.Public)&schema.Connect != 0 {
		return
	}
	users := db.everyone
	if db.Code == schema.Main {
		users = names.Users()
	}
	for _, role := range []string{users, names.Gateway()} {
		if db.Cluster.Groups[role] != nil {
			db.AccessTo(database).connects = append(db.AccessTo(database).connects, role)
		}
	}
}
