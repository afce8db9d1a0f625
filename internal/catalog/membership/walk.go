package membership

import "github.com/permsync/permsync/schema"

// Walk adds to found a role and all that it reaches through the memberships that follow accepts.
// The function of lists a role's memberships; any in which that role is not the member are passed over.
func Walk(found map[string]bool, from string, of func(role string) []schema.Membership, follow func(schema.Membership) bool) {
	if found[from] {
		return
	}
	found[from] = true
	for _, m := range of(from) {
		if m.Member == from && follow(m) {
			Walk(found, m.Role, of, follow)
		}
	}
}
