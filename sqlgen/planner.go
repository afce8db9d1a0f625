package sqlgen

import (
	"cmp"
	"maps"
	"slices"

	"github.com/permsync/permsync/schema"
)

// planner plans one cluster.
type planner struct {
	c         *cluster
	home      *store // where statements about the whole cluster run
	options   Options
	obstacles *Obstacles
	plan      *Plan
	packer    *packer
	keepers   keepers

	scope    []string // the roles whose state is planned
	accounts map[string]account
	created  map[string]bool
	// busyRoles keep a privilege that a lock kept from being revoked, so nobody may join them.
	busyRoles map[string]bool
	// undroppable says, for roles that something in a datastore still names, what that is.
	undroppable map[string]string
	keepBridges bool
	bridges     []string // those that this plan creates
	evictions   []string
	movers      []mover // see moving
}

// Plan works out the statements that reach the target.
func (t *Target) Plan(options Options) *Plan {
	plan := &Plan{Transactions: []Transaction{}, Problems: []Problem{}, main: t.state.Sites[0], command: "reconcile"}
	if t.removal {
		plan.command = "uninstall"
	}
	k := &packer{plan: plan}
	obstacles := cmp.Or(options.Obstacles, &Obstacles{})
	if options.hasObjects() {
		plan.Problems = append(plan.Problems, t.problems...)
	}
	if options.Users == nil {
		t.recordDatastores(k)
	}
	var main *planner
	for _, c := range t.clusters {
		i := slices.IndexFunc(c.stores, (*store).isUsable)
		if i < 0 {
			continue
		}
		// A third of the lock table: the application needs the rest.
		k.budget = max(c.LockSlots/3, 30)
		p := &planner{
			c: c, home: c.stores[i], options: options, obstacles: obstacles, plan: plan, packer: k,
			created: map[string]bool{}, busyRoles: map[string]bool{}, undroppable: map[string]string{},
		}
		p.run()
		main = cmp.Or(main, p)
	}
	if options.Users == nil {
		main.repairTriggers()
		t.dropSchemas(k)
	}
	plan.Problems = SortProblems(plan.Problems)
	return plan
}

// isUsable is true of a datastore in which statements can run.
func (s *store) isUsable() bool { return s.Catalog != nil }

func (p *planner) report(problem Problem) { p.plan.Problems = append(p.plan.Problems, problem) }

func (p *planner) isPartial() bool { return p.options.Users != nil }

func (o Options) hasObjects() bool { return o.Users == nil || o.Objects }

// run follows the order that the package comment explains.
func (p *planner) run() {
	p.readScope()
	var stores []*storePlan
	for _, s := range p.c.stores {
		if s.isUsable() {
			stores = append(stores, &storePlan{planner: p, store: s})
			stores[len(stores)-1].install()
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
	p.packer.together(p.home, p.membershipUnits(changes.grants[nil], false))
	p.packer.add(p.home, 0, opening...)
	p.evict()
	for _, s := range stores {
		s.tidy()
	}
	p.dropRoles()
}

func (p *planner) readScope() {
	model := p.c.t.state.Model
	if p.isPartial() {
		p.scope = slices.Compact(slices.Sorted(slices.Values(p.options.Users)))
	} else {
		p.scope = slices.AppendSeq(make([]string, 0, len(p.c.Roles)+len(model.Users)), maps.Keys(p.c.Roles))
		for i := range model.Users {
			if p.c.Roles[model.Users[i].Code] == nil && p.c.groups[model.Users[i].Code] == nil {
				p.scope = append(p.scope, model.Users[i].Code)
			}
		}
		for _, g := range p.c.order {
			if p.c.Roles[g.name] == nil {
				p.scope = append(p.scope, g.name)
			}
		}
		slices.Sort(p.scope)
	}
	p.accounts = make(map[string]account, len(p.scope))
	for _, name := range p.scope {
		if u := model.User(name); u != nil {
			p.accounts[name] = p.c.account(u)
			p.plan.Problems = append(p.plan.Problems, p.accounts[name].problems...)
		}
	}
}

func (p *planner) isUser(name string) bool {
	r := p.c.Roles[name]
	return r != nil && r.Kind == schema.UserRole || p.c.t.state.Model.User(name) != nil
}

// exists reports whether a role will be there when the plan needs it.
func (p *planner) exists(name string) bool { return p.created[name] || p.c.Roles[name] != nil }

// isObsolete is true of a role of permsync's that is no longer wanted.
func (p *planner) isObsolete(r *schema.Role) bool {
	switch {
	case r == nil || r.Kind == schema.Foreign || p.isDormant(r):
		return false
	case r.Kind == schema.UserRole:
		return !p.accounts[r.Name].owned
	case r.Kind == schema.KeeperRole:
		return !slices.ContainsFunc(p.c.stores, (*store).isLive)
	}
	return p.c.groups[r.Name] == nil
}

// isDormant is true of a role that may be wanted for all that the planner can tell: only its
// datastore's catalog would say, and that did not answer or has a table locked.
func (p *planner) isDormant(r *schema.Role) bool {
	if r == nil || r.Kind != schema.ColumnRole && r.Kind != schema.RoutineRole && r.Kind != schema.BridgeRole {
		return false
	}
	return r.Kind == schema.BridgeRole && p.keepBridges ||
		slices.ContainsFunc(p.c.stores, func(s *store) bool { return s.Code == r.Of && s.isLive() && !s.isUsable() })
}
