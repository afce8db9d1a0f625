package resolve

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// holdTables leaves with PUBLIC the tables that code uses and that its users have no permission on.
func (k *codeKeeper) holdTables() {
	for h, profiles := range k.holds.All {
		k.db.AccessTo(h.table).ClosePublic &^= h.takes
		codes := problem.Some(Codes(profiles), 5)
		k.db.Target.report(problem.Problem{
			Datastore: k.db.Code, Subject: h.table.String(),
			Message: fmt.Sprintf("PUBLIC keeps %s, so every user has it: %s uses it with the rights of %s, and would fail", h.takes, h.by, codes),
			Fix: fmt.Sprintf("add a permission for %s on it to %s, or if that is not needed, REVOKE %[1]s ON TABLE %[3]s FROM PUBLIC",
				h.takes, codes, h.table),
		})
	}
}

// holdUnknown leaves with PUBLIC all that a routine with dynamic SQL might use and that one of its users would lose.
func (k *codeKeeper) holdUnknown(routine *schema.Object, profiles []*Profile, closing []*schema.Object) {
	var held collect.Batches[string, string]
	var losers []*Profile
	for _, o := range closing {
		a := k.db.AccessTo(o)
		var lost schema.Privileges
		for _, p := range profiles {
			if atStake := a.ClosePublic & routine.Routine.Unknown &^ lost; atStake != 0 && k.mightUse(p, o) {
				if lacked := k.lacks(p, o, atStake); lacked != 0 {
					lost, losers = lost|lacked, append(losers, p)
				}
			}
		}
		if a.ClosePublic &^= lost; lost != 0 {
			held.Add(lost.String()+" ON "+o.Kind.Keyword(), o.String())
		}
	}
	var names, revokes []string
	for what, list := range held.All {
		names, revokes = append(names, list...), append(revokes, fmt.Sprintf("REVOKE %s %s FROM PUBLIC", what, strings.Join(list, ", ")))
	}
	if len(names) > 0 {
		codes := problem.Some(Codes(losers), 5)
		k.db.Target.report(problem.Problem{
			Datastore: k.db.Code, Subject: routine.String(),
			Message: fmt.Sprintf("PUBLIC keeps %s, so every user has them: this routine builds SQL at run time with the rights of %s, and may use any of them",
				problem.Some(names, 3), codes),
			Fix: fmt.Sprintf("give %s permissions on those that it uses; then %s", codes, strings.Join(revokes, "; ")),
		})
	}
}

// mightUse is false of what the profile cannot name, and of what a row says is to be kept from it. A
// mere possibility does not outweigh a filter, a guard, an exclusion or a promotion.
func (k *codeKeeper) mightUse(p *Profile, o *schema.Object) bool {
	if o.Routine != nil && (o.Routine.Trigger || k.db.isToBePromoted(o)) {
		return false
	}
	isRefused := slices.ContainsFunc(k.db.AccessTo(o).Refusals, func(r Refusal) bool { return !r.Skipped && r.Rule.Profile == p.Code })
	if isRefused || o.Origin != schema.Application || k.db.IsProtected(o) || k.db.isPartitionOfProtected(o) {
		return false
	}
	home := k.db.Lookup.Schemas[o.Schema]
	return k.lacks(p, home, schema.Usage)&^home.ACL.Of(schema.Public) == 0
}
