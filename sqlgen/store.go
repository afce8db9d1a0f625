package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

// store is the wanted state of one datastore.
type store struct {
	*Site
	t       *Target
	cluster *cluster
	lookup  lookup
	// policyRoles are the roles that the catalog's policies name.
	policyRoles map[string]bool

	profiles                  []*profile
	profileByCode             map[string]*profile
	public, anonymous, supers []*profile
	everyone                  string // the role that holds the public profiles

	matches []match
	orphans []*rule // guards, restrictions and exclusions whose object is missing

	objects []*schema.Object // the catalog's, then the link views yet to be made
	access  []access         // by Object.Index
	labels  map[string][]grant

	needed     map[*schema.Object]bool // see isNeeded
	links      map[string]*link
	guards     []*guard // those that need a role of their own
	promotions []*promotion
	valued     []*profile // those whose filters read values of the user
}

// access is the wanted state of one object.
type access struct {
	grants      []grant
	matched     bool              // a permission row names it or matches it
	closePublic schema.Privileges // what PUBLIC is to lose
	connects    []string          // roles that get CONNECT
	refusals    []refusal
	protection  *protection // nil for most objects
}

// protection is what limits a table beyond its grants.
type protection struct {
	filtered     bool // it has a filter, working or not
	restrictions []restriction
	guards       []*guard
	withdrawn    []refusal
	// unfilterable lists the fixed filters by pattern that match it but cannot bind it: it is a view.
	unfilterable []*rule
	marks        []mark // of the guards, restrictions and exclusions that bind it
	followed     bool   // one of those no longer names it
	lost         bool   // a permission with a filter no longer names it
}

// grant is what one rule gives one profile on one object.
type grant struct {
	rule       *rule
	profile    *profile
	privileges schema.Privileges
	limits     *limits // nil for most
}

type limits struct {
	columns  []string
	filter   *filter
	neededBy *schema.Object // set if the rule names that object, which needs this one
}

func (g grant) columns() []string {
	if g.limits == nil {
		return nil
	}
	return g.limits.columns
}

func (g grant) filter() *filter {
	if g.limits == nil {
		return nil
	}
	return g.limits.filter
}

func (g grant) neededBy() *schema.Object {
	if g.limits == nil {
		return nil
	}
	return g.limits.neededBy
}

func (g grant) covers(column string) bool {
	return g.columns() == nil || column == "" || slices.Contains(g.columns(), column)
}

// refusal records why a rule gives less on an object than it seems to.
type refusal struct {
	rule       *rule
	privileges schema.Privileges
	why        string
	skipped    bool // a pattern passed it over, which is no problem
}

// isLive is true of a datastore that should have roles.
func (s *store) isLive() bool { return s.cluster != nil && !s.Retired && !s.t.removal }

func (s *store) of(o *schema.Object) *access { return &s.access[o.Index] }

func (s *store) protect(o *schema.Object) *protection {
	a := s.of(o)
	if a.protection == nil {
		a.protection = &protection{}
	}
	return a.protection
}

// protectionOf is for reading only.
func (s *store) protectionOf(o *schema.Object) protection {
	if p := s.of(o).protection; p != nil {
		return *p
	}
	return protection{}
}

func (s *store) report(r *rule, err error, consequence string) {
	s.t.report(r.problem(s.Code, err, consequence))
}

// resolveAccess settles what each profile gets on each object. Each step relies on those before it.
func (s *store) resolveAccess() {
	s.labels, s.links = map[string][]grant{}, map[string]*link{}
	s.followTables()
	s.reportMissing()
	s.resolveProtections()
	s.keepLostFilters()
	s.resolvePermissions()
	s.reportFollowed()
	s.resolveSupers()
	s.dropRecursiveFilters()
	s.dropWithdrawn()
	s.dropUnreadableParents()
	s.resolveNeeds()
	s.resolveGuardRoles()
	s.resolvePublic()
	s.resolvePromotions()
}
