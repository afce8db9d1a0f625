package sqlgen

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

// Severity is how much a finding matters.
type Severity string

// The severities.
const (
	Error   Severity = "error"   // access is not as the model says
	Warning Severity = "warning" // probably a mistake
	Info    Severity = "info"    // a reviewer should know
)

// AtLeast reports whether s matters as much as another severity, or more.
func (s Severity) AtLeast(least Severity) bool { return s.rank() >= least.rank() }

func (s Severity) rank() int { return slices.Index([]Severity{Info, Warning, Error}, s) }

// Finding is a leak or a mistake.
type Finding struct {
	Code      string   `json:"code"` // of its kind; it never changes
	Severity  Severity `json:"severity"`
	Datastore string   `json:"datastore,omitempty"` // empty if it concerns the whole model
	Subject   string   `json:"subject"`
	Reason    string   `json:"reason"`
	Details   []string `json:"details,omitempty"` // the objects or users that it sums up
	Fix       string   `json:"fix"`
}

// Check lists the findings, the gravest first. Recorded are the problems that the last pass left:
// they count for as long as there is something to apply, since only a pass can meet a failing statement.
func (t *Target) Check(recorded ...Problem) []Finding {
	var found findings
	found.addPlan(t.Plan(Options{}), recorded)
	var checkers []*checker
	for _, s := range t.stores {
		if s.isLive() && s.isUsable() {
			c := &checker{store: s, found: &found, holders: s.groupUsers(), graph: newRoleGraph(s.cluster)}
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
	*store
	found   *findings
	holders []holder
	graph   roleGraph
}

func (c *checker) run() {
	c.checkPublic()
	c.checkLogins()
	c.checkSkips()
	for _, o := range c.Catalog.Objects {
		if privilegesOf(o.Kind) == 0 {
			continue
		}
		c.checkPolicies(o)
		c.checkWaysRound(o)
		if o.Kind.HasColumns() {
			c.checkWrites(o)
			c.checkCombinations(o)
			c.checkIndexes(o)
			c.checkPermissionTable(o)
		}
	}
}

func (c *checker) add(f Finding) {
	f.Datastore = c.Code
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
		return cmp.Or(b.Severity.rank()-a.Severity.rank(), strings.Compare(a.Code, b.Code), strings.Compare(a.Datastore, b.Datastore),
			strings.Compare(a.Subject, b.Subject), strings.Compare(a.Reason, b.Reason))
	})
	return list
}

func (all *findings) addPlan(plan *Plan, recorded []Problem) {
	problems := plan.Problems
	if plan.Len() > 0 {
		problems = append(problems, recorded...)
		all.add(Finding{
			Code: "not-in-force", Severity: graveIf(removesAccess(plan), Warning, Error), Subject: "the model",
			Reason: fmt.Sprintf("the database differs from it by %s", count(plan.Len(), "statement")),
			Fix:    "review `permsync reconcile --dry-run`, then run `permsync reconcile` or start the worker",
		})
	}
	for _, p := range problems {
		all.add(Finding{Code: "problem", Severity: graveIf(!p.Delayed, Warning, Error), Datastore: p.Datastore, Subject: p.Subject, Reason: p.Message, Fix: p.Fix})
	}
}

func removesAccess(plan *Plan) bool {
	return slices.ContainsFunc(plan.Transactions, func(tx Transaction) bool {
		return slices.ContainsFunc(tx.Statements, func(s Statement) bool { return slices.Contains(s.Hazards, RemovesAccess) })
	})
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
	held  *profileSet
}

// groupUsers counts the users who work here, and those who could move here with use_datastore.
func (s *store) groupUsers() (list []holder) {
	index := map[string]int{}
	add := func(name string, profiles []*profile) {
		held := closureOf(profiles)
		i, known := index[string(held.bits.Bytes())]
		if !known {
			i, list = len(list), append(list, holder{held: held})
			index[string(held.bits.Bytes())] = i
		}
		list[i].users = append(list[i].users, name)
	}
	for i := range s.t.state.Model.Users {
		u := &s.t.state.Model.Users[i]
		if assigned := s.assignedTo(u); u.Enabled && (len(assigned) > 0 || s.isUsedBy(u)) {
			add(u.Code, append(assigned, s.public...))
		}
	}
	if len(s.anonymous) > 0 {
		add(s.t.names.anonymous(), s.anonymous)
	}
	return list
}

// affected lists the holders of a profile for whom something is amiss. A profile is often half of a
// pair, so it is judged alone only while nobody holds it.
func (c *checker) affected(p *profile, amiss func(held *profileSet) bool) (users []string, found bool) {
	isHeld := false
	for _, h := range c.holders {
		if h.held.has(p) {
			if isHeld = true; amiss(h.held) {
				users = append(users, h.users...)
			}
		}
	}
	return users, len(users) > 0 || !isHeld && amiss(c.alone(p))
}

// alone is what a user with one profile holds.
func (c *checker) alone(p *profile) *profileSet { return closureOf(append([]*profile{p}, c.public...)) }

// isGiven is true of a grant that an ordinary permission row makes for its own sake.
func (g grant) isGiven(privileges schema.Privileges) bool {
	return g.privileges&privileges != 0 && g.rule.kind == permissionRule && g.neededBy() == nil
}
