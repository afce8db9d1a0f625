package sqlgen

import (
	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/matrix"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// Target is what the model means for the databases as they were read. It keeps pointers into its
// State, and follows later changes to the state's users, user roles and clock.
type Target struct {
	state    *State
	resolved *resolve.Target
}

// Resolve settles every rule of the model. What cannot be enforced grants nothing and becomes a problem.
func Resolve(state *State) *Target { return &Target{state, resolve.Model(state.input())} }

// ResolveRemoval is the target of uninstalling: an empty model, PUBLIC as it was, and no permsync schema.
func ResolveRemoval(state *State) *Target { return &Target{state, resolve.Removal(state.input())} }

// CheckHome refuses a cluster whose roles belong to another database, such as the original of a
// restored copy. Ours lists this installation's databases in the cluster.
func CheckHome(c *schema.Cluster, prefix string, ours []string) error {
	return resolve.CheckRolesAreOurs(c, prefix, ours)
}

// HasRolesOf reports whether two targets of one state want the same of every role, and so differ
// only in privileges, policies and what can and describe say.
func (t *Target) HasRolesOf(other *Target) bool { return t.resolved.HasRolesOf(other.resolved) }

// RolesOf lists the roles that a pass for one user relies on, the user's own included.
func (t *Target) RolesOf(code string) []string { return t.resolved.RolesOf(code) }

// OpenToPublic lists, by datastore, the application's objects that PUBLIC can use and will keep.
func (t *Target) OpenToPublic() map[string][]string { return t.resolved.OpenToPublic() }

// Review sets what the catalogs allow beside what the model wants. Its result serves the report
// command, and may change with any release.
func (t *Target) Review() *review.Review { return matrix.Build(t.resolved) }
