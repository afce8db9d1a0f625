package sqlgen

import (
	"maps"

	"github.com/permsync/permsync/schema"
)

// subject is the one thing that a change is about. A failure blocks its subject and nothing else.
type subject struct {
	key    subjectKey
	role   string         // the role to read again afterwards
	object *schema.Object // or the object
}

type subjectKey struct{ kind, place, name string }

// Failure is why a statement did not take effect.
type Failure struct {
	Message string
	// Busy means that it met a lock or a concurrent change, and may well work later.
	Busy bool
}

// Obstacles collects failed statements, so that the next plan does all that can be done without
// them and closes what would otherwise be left open. The zero value has none.
type Obstacles struct {
	failed map[subjectKey]Failure
	alone  map[subjectKey]bool
	// revocable marks the objects on which only a GRANT failed, and not for a lock.
	revocable map[subjectKey]bool
}

// Add records a failure, and reports whether a new plan can avoid it. A statement about several
// things is first split up, to find the one at fault.
func (o *Obstacles) Add(s Statement, f Failure) bool {
	if o.failed == nil {
		o.failed, o.alone, o.revocable = map[subjectKey]Failure{}, map[subjectKey]bool{}, map[subjectKey]bool{}
	}
	for _, sub := range s.subjects {
		if len(s.subjects) == 1 {
			o.failed[sub.key], o.revocable[sub.key] = f, s.grants && !f.Busy
		} else {
			o.alone[sub.key] = true
		}
	}
	return len(s.subjects) > 0
}

func (o *Obstacles) has(sub subject) bool {
	_, failed := o.failed[sub.key]
	return failed
}

func (o *Obstacles) blocksRevokes(sub subject) bool { return o.has(sub) && !o.revocable[sub.key] }

// Count returns how many things are blocked, and how many of those are only busy.
func (o *Obstacles) Count() (blocked, busy int) {
	for _, f := range o.failed {
		if f.Busy {
			busy++
		}
	}
	return len(o.failed), busy
}

// ForgetBusy lets the next plan try again what was only busy.
func (o *Obstacles) ForgetBusy() {
	maps.DeleteFunc(o.failed, func(_ subjectKey, f Failure) bool { return f.Busy })
}

// reportIfBlocked reports a failed subject as a problem.
func (p *planner) reportIfBlocked(sub subject, what string) bool {
	f, failed := p.obstacles.failed[sub.key]
	if !failed {
		return false
	}
	found := f.problem(sub.key.place, what)
	if sub.role != "" {
		found.Datastore = "" // roles belong to the cluster
	}
	if p.isUser(sub.role) {
		found.User = sub.role
	}
	p.report(found)
	return true
}

func (f Failure) problem(datastore, what string) Problem {
	if f.Busy {
		return Problem{Datastore: datastore, Subject: what, Message: "the change is delayed: " + f.Message, Fix: waitForLock, Delayed: true}
	}
	return Problem{Datastore: datastore, Subject: what, Message: f.Message, Fix: "remove the cause; `permsync doctor` checks the worker's own rights"}
}

const waitForLock = "end the transaction that holds the lock, or wait for it"

// areMany is true once several subjects of a kind have failed. Finding each of the others by a plan of
// its own would take too long, so they get independent transactions, and one attempt tries them all.
func (o *Obstacles) areMany(kind string) bool {
	const many = 4
	n := 0
	for key := range o.failed {
		if key.kind == kind {
			n++
		}
	}
	return n >= many
}

// bulkKey keeps a subject out of statements that it would share with others.
func (p *planner) bulkKey(sub subject) subjectKey {
	if p.obstacles.alone[sub.key] {
		return sub.key
	}
	return subjectKey{}
}

func (p *planner) roleSubject(kind, name string) subject {
	return subject{key: subjectKey{kind, p.rolesDB.Code, name}, role: name}
}

const objectKind = "object"

func (p *datastorePlan) objectSubject(o *schema.Object) subject {
	return subject{key: subjectKey{objectKind, p.db.Code, string(o.Kind) + " " + o.String()}, object: o}
}

func (p *datastorePlan) policySubject(o *schema.Object) subject {
	return subject{key: subjectKey{"policies", p.db.Code, o.String()}, object: o}
}

func (p *datastorePlan) promotionSubject(o *schema.Object) subject {
	return subject{key: subjectKey{"promotion", p.db.Code, o.String()}, object: o}
}

func (p *datastorePlan) transitionSubject() subject {
	return subject{key: subjectKey{"transition roles", p.db.Code, ""}}
}

// actingSubject is the switch to a keeper, or to the grantor of a privilege.
func actingSubject(role string) subject { return subject{key: subjectKey{kind: "act as", name: role}} }
