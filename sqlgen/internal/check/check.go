// Package check finds leaks and mistakes in a model and in the database around it.
package check

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/catalog/needs"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// Severity is how much a finding matters.
type Severity string

// The severities.
const (
	Error   Severity = "error"   // access is not as the model says
	Warning Severity = "warning" // probably a mistake
	Info    Severity = "info"    // a reviewer should know
)

// Rank is higher for what matters more.
func (s Severity) Rank() int { return slices.Index([]Severity{Info, Warning, Error}, s) }

// Finding is described by sqlgen.Finding.
type Finding struct {
	Code                       string
	Severity                   Severity
	Datastore, Subject, Reason string
	Details                    []string
	Fix                        string
}

// Run lists the findings, the gravest first.
func Run(t *resolve.Target, pending Pending) []Finding {
	var found findings
	found.addPending(pending)
	var checkers []*checker
	for _, s := range t.Datastores {
		if s.IsLive() && s.IsUsable() {
			c := &checker{db: s, found: &found, holders: groupUsers(s), graph: resolve.NewRoleGraph(s.Cluster), code: s.NewCodeGraph()}
			c.run()
			checkers = append(checkers, c)
		}
	}
	found.addProfiles(t, checkers)
	found.addEmptyPatterns(t)
	return found.sorted()
}

// checker looks at one datastore.
type checker struct {
	db      *resolve.Datastore
	found   *findings
	holders []holder
	graph   resolve.RoleGraph
	code    *needs.Graph
}

func (c *checker) run() {
	c.checkPublic()
	c.checkLogins()
	c.checkSkips()
	c.checkExtensionDefiners()
	c.checkLinkTables()
	c.checkNeighbours()
	for _, o := range c.db.Catalog.Objects {
		if objects.PrivilegesOf(o.Kind) == 0 {
			continue
		}
		c.checkPolicies(o)
		c.checkWaysRound(o)
		c.checkGaps(o)
		if o.Kind.HasColumns() {
			c.checkWrites(o)
			c.checkCombinations(o)
			c.checkIndexes(o)
			c.checkVisible(o)
			c.checkCancelled(o)
			c.checkCrossings(o)
			c.checkGenerated(o)
			c.checkKeyActions(o)
			c.checkTriggers(o)
			c.checkMappings(o)
			c.checkSubscriptions(o)
			c.checkLeakyIndexes(o)
			c.checkPermissionTable(o)
		}
	}
}

func (c *checker) add(f Finding) {
	f.Datastore = c.db.Code
	c.found.add(f)
}

// findings merges those that differ only in their details.
type findings struct {
	list  []Finding
	index map[[6]string]int
}

func (all *findings) add(f Finding) {
	key := [6]string{f.Code, string(f.Severity), f.Datastore, f.Subject, f.Reason, f.Fix}
	if i, known := all.index[key]; known {
		all.list[i].Details = append(all.list[i].Details, f.Details...)
		return
	}
	if all.index == nil {
		all.index = map[[6]string]int{}
	}
	all.index[key], all.list = len(all.list), append(all.list, f)
}

func (all *findings) sorted() []Finding {
	list := append([]Finding{}, all.list...)
	for i := range list {
		list[i].Details = slices.Compact(slices.Sorted(slices.Values(list[i].Details)))
	}
	slices.SortFunc(list, func(a, b Finding) int {
		return cmp.Or(b.Severity.Rank()-a.Severity.Rank(), strings.Compare(a.Code, b.Code), strings.Compare(a.Datastore, b.Datastore),
			strings.Compare(a.Subject, b.Subject), strings.Compare(a.Reason, b.Reason))
	})
	return list
}

// Pending is how the databases differ from the model.
type Pending struct {
	Statements    int // that a pass would run
	RemovesAccess bool
	Problems      []problem.Problem
}

func (all *findings) addPending(pending Pending) {
	if pending.Statements > 0 {
		all.add(Finding{
			Code: "not-in-force", Severity: graveIf(pending.RemovesAccess, Warning, Error), Subject: "the model",
			Reason: fmt.Sprintf("the database differs from it by %s", problem.Count(pending.Statements, "statement")),
			Fix:    "review `permsync reconcile --dry-run`, then run `permsync reconcile` or start the worker",
		})
	}
	for _, p := range pending.Problems {
		all.add(Finding{Code: "problem", Severity: graveIf(!p.Delayed, Warning, Error), Datastore: p.Datastore, Subject: p.Subject, Reason: p.Message, Fix: p.Fix})
	}
}

func graveIf(grave bool, mild, severe Severity) Severity {
	if grave {
		return severe
	}
	return mild
}

// holder is the users who hold the same profiles.
type holder struct {
	users []string
	held  *resolve.ProfileSet
}

// groupUsers counts the users who work here, and those who could move here with use_datastore.
func groupUsers(db *resolve.Datastore) (list []holder) {
	index := map[string]int{}
	add := func(name string, profiles []*resolve.Profile) {
		held := resolve.ClosureOf(profiles)
		i, known := index[string(held.Bits.Bytes())]
		if !known {
			i, list = len(list), append(list, holder{held: held})
			index[string(held.Bits.Bytes())] = i
		}
		list[i].users = append(list[i].users, name)
	}
	for i := range db.Target.Model.Users {
		u := &db.Target.Model.Users[i]
		if assigned := db.AssignedTo(u); u.Enabled && (len(assigned) > 0 || db.IsUsedBy(u)) {
			add(u.Code, append(assigned, db.Public...))
		}
	}
	if len(db.Anonymous) > 0 {
		add(db.Target.Names.Anonymous(), db.Anonymous)
	}
	return list
}

// affected lists the holders of a profile for whom something is amiss. A profile is often half of a
// pair, so it is judged alone only while nobody holds it.
func (c *checker) affected(p *resolve.Profile, amiss func(held *resolve.ProfileSet) bool) (users []string, found bool) {
	isHeld := false
	for _, h := range c.holders {
		if h.held.Has(p) {
			if isHeld = true; amiss(h.held) {
				users = append(users, h.users...)
			}
		}
	}
	return users, len(users) > 0 || !isHeld && amiss(c.alone(p))
}

// alone is what a user with one profile holds.
func (c *checker) alone(p *resolve.Profile) *resolve.ProfileSet {
	return resolve.ClosureOf(append([]*resolve.Profile{p}, c.db.Public...))
}
