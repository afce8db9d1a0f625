package sqlgen

import "github.com/permsync/permsync/schema"

// Footprint is what a plan changes, and so what must be read again to verify it.
type Footprint struct {
	Roles   []string
	Objects map[*Site][]*schema.Object
	// Structural means that it changes more than users, memberships and ACLs. The rest is then empty.
	Structural bool
}

// Footprint finds out what the plan changes.
func (p *Plan) Footprint() Footprint {
	f, seen := Footprint{Objects: map[*Site][]*schema.Object{}}, map[string]bool{}
	for _, tx := range p.Transactions {
		for _, s := range tx.Statements {
			if s.structural {
				return Footprint{Structural: true}
			}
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
