package sqlgen

import (
	"fmt"

	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// On PostgreSQL 16+ a role becomes a member of each role that it creates, and every later role
// statement walks those memberships. So the worker creates none itself: it switches to keepers,
// which have CREATEROLE and look after a few hundred roles each.
type keepers struct {
	usable map[string]bool
	of     map[string]string // the keeper of each role that the plan creates or has asked about
	load   map[string]int    // counted when first needed
	order  []*resolve.Group  // the usable ones
}

// startKeepers makes sure that the worker can switch to the keepers that it administers.
func (p *planner) startKeepers() {
	p.keepers = keepers{usable: map[string]bool{}, of: map[string]string{}}
	if len(p.cluster.Keepers) == 0 {
		return
	}
	set, admin := map[string]bool{}, map[string]bool{}
	for _, m := range p.cluster.Roles[p.cluster.Worker].Memberships {
		set[m.Role], admin[m.Role] = set[m.Role] || m.Set, admin[m.Role] || m.Admin
	}
	for _, k := range p.cluster.Keepers {
		if p.reportIfBlocked(actingSubject(k.Name), "role "+sqltext.Ident(k.Name)) {
			continue
		}
		if !p.cluster.Superuser && !set[k.Name] {
			if !admin[k.Name] || p.reportIfBlocked(p.roleSubject("keeper", k.Name), "role "+sqltext.Ident(k.Name)) {
				continue
			}
			p.packer.add(p.rolesDB, 1, p.takeKeeper(k.Name))
		}
		p.keepers.usable[k.Name], p.keepers.order = true, append(p.keepers.order, &resolve.Group{Name: k.Name, Marker: k.Marker})
	}
}

func (p *planner) takeKeeper(name string) Statement {
	return Statement{
		SQL:     fmt.Sprintf("GRANT %s TO %s WITH SET TRUE, INHERIT FALSE", sqltext.Ident(name), sqltext.Ident(p.cluster.Worker)),
		Section: roleSection, Reasons: []string{keeperReason}, subjects: []subject{p.roleSubject("keeper", name)}, structural: true,
	}
}

const keeperReason = "a helper that creates and administers roles, which keeps role statements fast"

// keeperOf finds the usable keeper that administers a role.
func (p *planner) keeperOf(name string) string {
	keeper, known := p.keepers.of[name]
	r := p.cluster.Roles[name]
	if known || r == nil {
		return keeper
	}
	// The keeper's ADMIN membership is stored with the role if that is a user, and otherwise with the keeper.
	holders := p.cluster.Keepers
	if r.Kind == schema.UserRole {
		holders = []*schema.Role{r}
	}
	for _, holder := range holders {
		for i := 0; i < len(holder.Memberships) && keeper == ""; i++ {
			if m := &holder.Memberships[i]; m.Admin && m.Role == name && p.keepers.usable[m.Member] {
				keeper = m.Member
			}
		}
	}
	p.keepers.of[name] = keeper
	return keeper
}

// administer finds the role that must run a statement about one of permsync's roles: empty for the worker.
func (p *planner) administer(name string) (as string, ok bool) {
	needsAdmin, isOurs := p.cluster.Major >= 16 && !p.cluster.Superuser, p.created[name] || p.cluster.IsManaged(name)
	if !needsAdmin || !isOurs {
		return "", true
	}
	if as = p.keeperOf(name); as != "" || p.created[name] {
		return as, true
	}
	for _, holder := range []string{name, p.cluster.Worker} {
		for _, m := range p.cluster.Roles[holder].Memberships {
			if m.Admin && m.Role == name && m.Member == p.cluster.Worker {
				return "", true
			}
		}
	}
	p.report(Problem{
		Subject: "role " + sqltext.Ident(p.cluster.Worker),
		Message: "the worker has lost ADMIN on roles that permsync created, as after a restore or a change of login, so it cannot change them",
		Fix:     "run the SQL that `permsync doctor` prints, as a superuser",
	})
	return "", false
}

// creator picks the keeper for a new role, and makes one if all are full. A superuser gains no
// memberships, so it creates users itself; groups still need a keeper, as the grantor of their members.
func (p *planner) creator(name, kind string) (keeper string, ok bool) {
	if p.cluster.Major < 16 || p.cluster.Superuser && kind == rolename.KeeperOfUsers {
		return "", true
	}
	load := p.keeperLoads()
	for _, k := range p.keepers.order {
		if keeper == "" && k.Of == kind && load[k.Name] < rolename.KeeperLoad {
			keeper = k.Name
		}
	}
	if keeper == "" {
		if keeper, ok = p.createKeeper(kind); !ok {
			return "", false
		}
	}
	load[keeper]++
	p.keepers.of[name] = keeper
	return keeper, true
}

func (p *planner) createKeeper(kind string) (string, bool) {
	g := &resolve.Group{Marker: schema.Marker{Kind: schema.KeeperRole, Of: kind}, Reason: keeperReason}
	for n := 1; g.Name == "" || p.exists(g.Name); n++ {
		g.Name = p.cluster.Target.Names.Keeper(kind, n)
	}
	for _, sub := range []subject{p.roleSubject("role", g.Name), p.roleSubject("keeper", g.Name), actingSubject(g.Name)} {
		if p.reportIfBlocked(sub, "role "+sqltext.Ident(g.Name)) {
			return "", false
		}
	}
	statements := p.createGroup(g, "")
	if !p.cluster.Superuser {
		statements = append(statements, p.takeKeeper(g.Name))
	}
	p.packer.add(p.rolesDB, 1, statements...)
	p.keepers.usable[g.Name], p.keepers.order = true, append(p.keepers.order, g)
	return g.Name, true
}

func (p *planner) keeperLoads() map[string]int {
	if p.keepers.load != nil {
		return p.keepers.load
	}
	p.keepers.load = map[string]int{}
	for _, r := range p.cluster.Roles {
		for i := range r.Memberships {
			if m := &r.Memberships[i]; m.Admin {
				p.keepers.load[m.Member]++
			}
		}
	}
	return p.keepers.load
}
