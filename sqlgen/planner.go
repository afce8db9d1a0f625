package sqlgen

import (
	"cmp"
	"maps"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// planner plans one cluster.
type planner struct {
	cluster   *resolve.Cluster
	rolesDB   *resolve.Datastore // where statements about the whole cluster run
	options   Options
	obstacles *Obstacles
	plan      *Plan
	packer    *packer
	keepers   keepers

	scope    []string // the roles whose state is planned
	accounts map[string]resolve.Account
	created  map[string]bool
	// busyRoles keep a privilege that a lock kept from being revoked, so nobody may join them.
	busyRoles map[string]bool
	// undroppable says, for roles that something in a datastore still names, what that is.
	undroppable     map[string]string
	keepTransitions bool
	transitions     []string // those that this plan creates
	evictions       []string
	allWriters      *bool    // see hasAllWriters
	knownHolders    []holder // see moving
}

// Plan works out the statements that reach the target.
func (t *Target) Plan(options Options) *Plan {
	plan := &Plan{Transactions: []Transaction{}, Problems: []Problem{}, main: t.state.Sites[0], command: "reconcile"}
	if t.resolved.Removal {
		plan.command = "uninstall"
	} else if options.Users == nil {
		plan.target = t
	}
	obstacles := cmp.Or(options.Obstacles, &Obstacles{})
	k := &packer{plan: plan, obstacles: obstacles}
	plan.Problems = append(plan.Problems, obstacles.failedBookkeeping()...)
	if options.hasObjects() {
		plan.Problems = append(plan.Problems, publicProblems(t.resolved.Problems)...)
	}
	if options.Users == nil {
		recordDatastores(t.resolved, t.state.Reached, k)
	}
	var main *planner
	for _, c := range t.resolved.Clusters {
		i := slices.IndexFunc(c.Datastores, (*resolve.Datastore).IsUsable)
		if i < 0 {
			continue
		}
		// A third of the lock table: the application needs the rest.
		k.budget = max(c.LockSlots/3, 30)
		p := &planner{
			cluster: c, rolesDB: c.Datastores[i], options: options, obstacles: obstacles, plan: plan, packer: k,
			created: map[string]bool{}, busyRoles: map[string]bool{}, undroppable: map[string]string{},
		}
		p.run()
		main = cmp.Or(main, p)
	}
	if options.Users == nil {
		if !t.resolved.Removal {
			main.repairTriggers(t.state.Repairs)
		}
		dropSchemas(t.resolved, t.state.Reached, k)
	}
	plan.Problems = SortProblems(plan.Problems)
	addOwners(t.resolved, plan.Problems)
	return plan
}

func (p *planner) report(found Problem) { p.plan.Problems = append(p.plan.Problems, found) }

func (p *planner) isPartial() bool { return p.options.Users != nil }

func (o Options) hasObjects() bool { return o.Users == nil || o.Objects }

// run follows the order that the package comment explains.
func (p *planner) run() {
	p.readScope()
	var stores []*datastorePlan
	for _, s := range p.cluster.Datastores {
		if s.IsUsable() {
			stores = append(stores, &datastorePlan{planner: p, db: s})
			stores[len(stores)-1].install()
			stores[len(stores)-1].publishProtections()
		}
	}
	p.startKeepers()
	p.createGroups()
	closing, opening := p.alterRoles()
	newUsers := p.newUsers()
	for _, s := range stores {
		s.diff()
	}
	changes := p.diffMemberships()
	for _, s := range stores {
		s.apply(closing, changes)
		closing = nil
	}
	p.createUsers(newUsers)
	p.packer.together(p.rolesDB, p.membershipUnits(changes.grants[nil], false))
	p.packer.add(p.rolesDB, 0, opening...)
	p.evict()
	for _, s := range stores {
		s.tidy()
	}
	p.dropRoles()
}

func (p *planner) readScope() {
	model := p.cluster.Target.Model
	if p.isPartial() {
		p.scope = slices.Compact(slices.Sorted(slices.Values(p.options.Users)))
	} else {
		p.scope = slices.AppendSeq(make([]string, 0, len(p.cluster.Roles)+len(model.Users)), maps.Keys(p.cluster.Roles))
		for i := range model.Users {
			if p.cluster.Roles[model.Users[i].Code] == nil && p.cluster.Groups[model.Users[i].Code] == nil {
				p.scope = append(p.scope, model.Users[i].Code)
			}
		}
		for _, g := range p.cluster.Order {
			if p.cluster.Roles[g.Name] == nil {
				p.scope = append(p.scope, g.Name)
			}
		}
		slices.Sort(p.scope)
	}
	p.accounts = make(map[string]resolve.Account, len(p.scope))
	for _, name := range p.scope {
		if u := model.User(name); u != nil {
			p.accounts[name] = p.cluster.Account(u)
			p.plan.Problems = append(p.plan.Problems, publicProblems(p.accounts[name].Problems)...)
		}
	}
}

func (p *planner) isUser(name string) bool {
	r := p.cluster.Roles[name]
	return r != nil && r.Kind == schema.UserRole || p.cluster.Target.Model.User(name) != nil
}

// exists reports whether a role will be there when the plan needs it.
func (p *planner) exists(name string) bool { return p.created[name] || p.cluster.Roles[name] != nil }

// isObsolete is true of a role of permsync's that is no longer wanted.
func (p *planner) isObsolete(r *schema.Role) bool {
	switch {
	case r == nil || r.Kind == schema.Foreign || p.isDormant(r):
		return false
	case r.Kind == schema.UserRole:
		return !p.accounts[r.Name].Owned
	case r.Kind == schema.KeeperRole:
		return !slices.ContainsFunc(p.cluster.Datastores, (*resolve.Datastore).IsLive)
	}
	return p.cluster.Groups[r.Name] == nil
}

// isDormant is true of a helper role that the plan leaves as it is, because it cannot tell whether the
// role is still wanted: its datastore did not answer, or a locked table's policies may still name it.
func (p *planner) isDormant(r *schema.Role) bool {
	if r == nil || !slices.Contains([]schema.RoleKind{schema.ColumnRole, schema.RoutineRole, schema.BridgeRole}, r.Kind) {
		return false
	}
	isDown := func(db *resolve.Datastore) bool { return db.Code == r.Of && db.IsLive() && !db.IsUsable() }
	return r.Kind == schema.BridgeRole && p.keepTransitions || slices.ContainsFunc(p.cluster.Datastores, isDown)
}
