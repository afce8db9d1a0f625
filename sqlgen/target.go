package sqlgen

import (
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

// Target is what the model means for the databases as they were read. It keeps pointers into its
// State, and follows later changes to the state's users, user roles and clock.
type Target struct {
	state    *State
	names    naming
	actions  actions
	profiles map[string]bool // by code
	rules    []*rule
	stores   []*store
	clusters []*cluster
	problems []Problem
	removal  bool
}

// Resolve settles every rule of the model. What cannot be enforced grants nothing and becomes a problem.
func Resolve(state *State) *Target { return resolve(state, false) }

// ResolveRemoval is the target of uninstalling: an empty model, PUBLIC as it was, and no permsync schema.
func ResolveRemoval(state *State) *Target {
	empty := *state
	empty.Model, empty.Repairs = &schema.Model{Settings: schema.Settings{schema.SettingPublic: "keep"}}, nil
	return resolve(&empty, true)
}

func resolve(state *State, removal bool) *Target {
	t := &Target{
		state: state, names: newNaming(state.Prefix), actions: newActions(state.Model.Actions),
		problems: slices.Clone(state.Problems), removal: removal,
	}
	t.profiles = make(map[string]bool, len(state.Model.Profiles))
	for _, p := range state.Model.Profiles {
		t.profiles[p.Code] = true
	}
	for _, site := range state.Sites {
		t.addStore(site)
	}
	t.parseRules()
	for _, c := range t.clusters {
		c.resolveCommonRoles()
	}
	// Whether a rule's object is missing depends on all the datastores, so matching comes first.
	for _, s := range t.stores {
		if s.isLive() {
			s.resolveProfiles()
			s.matchRules()
		}
	}
	for _, s := range t.stores {
		if s.Catalog != nil {
			s.resolveAccess()
		}
		if s.isLive() {
			s.resolveGroups()
		}
	}
	return t
}

func (t *Target) addStore(site *Site) {
	s := &store{Site: site, t: t}
	t.stores = append(t.stores, s)
	if site.Cluster == nil {
		return
	}
	i := slices.IndexFunc(t.clusters, func(c *cluster) bool { return c.Cluster == site.Cluster })
	if i < 0 {
		i, t.clusters = len(t.clusters), append(t.clusters, newCluster(t, site.Cluster))
	}
	s.cluster = t.clusters[i]
	s.cluster.stores = append(s.cluster.stores, s)
	if site.Catalog != nil {
		s.lookup, s.policyRoles = newLookup(site.Catalog), rolesInPolicies(site.Catalog)
		s.objects = slices.Clip(site.Catalog.Objects)
		s.access = make([]access, len(s.objects))
	}
}

// store finds a datastore of the model by its code, in any case.
func (t *Target) store(code string) *store {
	var found *store
	for _, s := range t.stores {
		if !s.Retired && (s.Code == code || found == nil && strings.EqualFold(s.Code, code)) {
			found = s
		}
	}
	return found
}

func (t *Target) setting(name schema.Setting) string { return t.state.Model.Settings.Get(name) }

func (t *Target) report(p Problem) { t.problems = append(t.problems, p) }

// HasRolesOf reports whether two targets of one state want the same of every role, and so differ
// only in privileges, policies and what can and describe say.
func (t *Target) HasRolesOf(other *Target) bool {
	sameGroup := func(a, b *group) bool {
		return a.name == b.name && a.Marker == b.Marker && slices.Equal(a.memberOf, b.memberOf)
	}
	sameGuard := func(a, b *guard) bool {
		return a.role == b.role && slices.Equal(codes(a.waiting), codes(b.waiting)) && slices.Equal(codes(a.passes), codes(b.passes))
	}
	sameValues := func(a, b *profile) bool {
		return a.Code == b.Code && maps.EqualFunc(a.values, b.values, func(x, y valueType) bool { return x.cast() == y.cast() })
	}
	return maps.Equal(t.profiles, other.profiles) &&
		slices.EqualFunc(t.clusters, other.clusters, func(a, b *cluster) bool {
			return slices.EqualFunc(a.order, b.order, sameGroup) && maps.EqualFunc(a.extra, b.extra, slices.Equal)
		}) &&
		slices.EqualFunc(t.stores, other.stores, func(a, b *store) bool {
			return slices.EqualFunc(a.guards, b.guards, sameGuard) && slices.EqualFunc(a.valued, b.valued, sameValues)
		})
}
