package sqlgen

import (
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// Footprint is what a plan changes, and so what must be read again to verify it.
type Footprint struct {
	Roles   []string
	Objects map[*Site][]*schema.Object
	// Structural means that it changes more than users, memberships and ACLs.
	Structural bool
}

// Footprint finds out what the plan changes. If that is structural, the roles and objects are left empty.
func (p *Plan) Footprint() Footprint {
	if f := FootprintOf(p.Transactions...); !f.Structural {
		return f
	}
	return Footprint{Structural: true}
}

// FootprintOf lists the roles and objects that some transactions of a plan are about, structural or not.
func FootprintOf(transactions ...Transaction) Footprint {
	f, seen := Footprint{Objects: map[*Site][]*schema.Object{}}, map[string]bool{}
	for _, tx := range transactions {
		for _, s := range tx.Statements {
			f.Structural = f.Structural || s.structural
			for _, sub := range s.subjects {
				if sub.object != nil {
					f.Objects[tx.Site] = append(f.Objects[tx.Site], sub.object)
				} else if sub.role != "" && !seen[sub.role] {
					f.Roles, seen[sub.role] = append(f.Roles, sub.role), true
				}
			}
		}
	}
	return f
}

// UserRules is the part of a target that says which roles a user gets. It serves package sync, and
// may change with any release.
type UserRules = resolve.UserRules

// UserRules copies that part of the target.
func (t *Target) UserRules() *UserRules { return t.resolved.UserRules() }
