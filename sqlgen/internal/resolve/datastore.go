package resolve

import (
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// Datastore is the wanted state of one datastore.
type Datastore struct {
	*Site
	Target  *Target
	Cluster *Cluster
	Lookup  objects.Lookup
	// PolicyRoles are the roles that the catalog's policies name.
	PolicyRoles map[string]bool

	Profiles                  []*Profile
	ProfileByCode             map[string]*Profile
	Public, Anonymous, Supers []*Profile
	everyone                  string // the role that holds the public profiles
	AllProfiles               string // the role that every profile is a member of; see Policies

	Matches []Match
	orphans []*Rule // guards, fixed filters and exclusions whose object is missing

	RenamedColumns []RenamedColumn
	columnNotes    columnNotes
	rowProblems    rowProblems

	Objects []*schema.Object // the catalog's, then the link views yet to be made
	access  []Access         // by Object.Index
	Labels  map[string][]Grant

	needed     map[*schema.Object]bool // see isNeeded
	Links      map[string]*filter.Link
	guards     []*Guard // for each guard role, the first guard that needs it
	Promotions []*Promotion
	Members    []Member
	Valued     []*Profile // those whose filters read values of the user

	compiled   filter.Memo
	valueReads []*valueRead // see valuesRead
}

// Access is the wanted state of one object.
type Access struct {
	Grants      []Grant
	Matched     bool              // a permission row names it or matches it
	ClosePublic schema.Privileges // what PUBLIC is to lose
	connects    []string          // roles that get CONNECT
	Refusals    []Refusal
	Protection  *Protection // nil for most objects
}

// Protection is what limits a table beyond its grants.
type Protection struct {
	Filtered     bool // it has a filter, working or not
	FixedFilters []FixedFilter
	Guards       []*Guard
	Withdrawn    []Refusal
	// unfilterable lists the fixed filters by pattern that match it but cannot bind it: it is a view.
	unfilterable []*Rule
	Marks        []mark   // of the guards, fixed filters and exclusions that bind it
	followed     bool     // one of those no longer names it
	lost         bool     // a permission with a filter no longer names it
	rules        []*Rule  // all that protect it: those that left a mark, and permissions with a filter
	lineage      *lineage // if it is, or was, a partition or child of a protected table
}

// Grant is what one rule gives one profile on one object.
type Grant struct {
	Rule       *Rule
	Profile    *Profile
	Privileges schema.Privileges
	limits     *limits // nil for most
}

type limits struct {
	columns  []string
	filters  rowFilters
	neededBy *schema.Object // set if the rule names that object, which needs this one
}

// Columns lists the columns to which the grant is limited; nil for all.
func (g Grant) Columns() []string {
	if g.limits == nil {
		return nil
	}
	return g.limits.columns
}

// Filter is the permission's own filter on existing rows, or nil.
func (g Grant) Filter() *filter.Filter { return g.filters().existing }

// Check is the permission's own filter on new rows, or nil. Without ffiltro_nuevo it is the same as Filter.
func (g Grant) Check() *filter.Filter { return g.filters().written }

// Filtered lists the commands that the permission's own filters bind.
func (g Grant) Filtered() schema.Privileges { return g.Privileges & g.filters().commands() }

func (g Grant) filters() rowFilters {
	if g.limits == nil {
		return rowFilters{}
	}
	return g.limits.filters
}

// NeededBy is the object that the rule names, if the grant is only there because that object needs it.
func (g Grant) NeededBy() *schema.Object {
	if g.limits == nil {
		return nil
	}
	return g.limits.neededBy
}

// Covers reports whether the grant includes a column. Every grant covers the empty name.
func (g Grant) Covers(column string) bool {
	return g.Columns() == nil || column == "" || slices.Contains(g.Columns(), column)
}

// Refusal records why a rule gives less on an object than it seems to.
type Refusal struct {
	Rule       *Rule
	Privileges schema.Privileges
	Why        string
	Skipped    bool // a pattern passed it over, which is no problem
}

// IsLive is true of a datastore that should have roles.
func (db *Datastore) IsLive() bool { return db.Cluster != nil && !db.Retired && !db.Target.Removal }

// AccessTo is the wanted state of one object.
func (db *Datastore) AccessTo(o *schema.Object) *Access { return &db.access[o.Index] }

func (db *Datastore) protect(o *schema.Object) *Protection {
	a := db.AccessTo(o)
	if a.Protection == nil {
		a.Protection = &Protection{}
	}
	return a.Protection
}

// ProtectionOf is a copy of what limits an object; for most objects it is empty.
func (db *Datastore) ProtectionOf(o *schema.Object) Protection {
	if p := db.AccessTo(o).Protection; p != nil {
		return *p
	}
	return Protection{}
}

// resolveAccess settles what each profile gets on each object. Each step relies on those before it.
func (db *Datastore) resolveAccess() {
	db.Labels, db.Links = map[string][]Grant{}, map[string]*filter.Link{}
	db.followTables()
	db.reportMissing()
	db.resolveProtections()
	db.keepLostFilters()
	db.followDetached()
	db.resolvePermissions()
	db.reportFollowed()
	db.resolveSupers()
	db.reportDetached()
	db.reportRenamedColumns()
	db.dropRecursiveFilters()
	db.dropWithdrawn()
	db.dropUnreadableParents()
	db.resolveNeeds()
	db.resolveGuardRoles()
	db.resolvePublic()
	db.resolvePromotions()
}

// IsUsable is true of a datastore in which statements can run.
func (db *Datastore) IsUsable() bool { return db.Catalog != nil }

// Unreachable is the error for an object on which the worker cannot grant.
func (db *Datastore) Unreachable(o *schema.Object) error {
	return objects.Unreachable(o, db.Cluster.Worker)
}

// IsGiven is true of a grant that an ordinary permission row makes for its own sake.
func (g Grant) IsGiven(privileges schema.Privileges) bool {
	return g.Privileges&privileges != 0 && g.Rule.Kind == PermissionRule && g.NeededBy() == nil
}
