// Package resolve decides every rule: it matches the rows of the model against each datastore's catalog and
// works out the access that each profile should have. The plan, can, check and the report all read
// its result and change nothing in it, so they cannot disagree.
package resolve

import (
	"slices"
	"strings"
	"time"

	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// Target is what the model means for the databases as they were read. It keeps pointers into its
// Input, and follows later changes to its users, user roles and clock.
type Target struct {
	Model      *schema.Model
	clock      *time.Time
	Names      rolename.Names
	Actions    objects.Actions
	profiles   map[string]bool // by code
	Rules      []*Rule
	Datastores []*Datastore
	Clusters   []*Cluster
	Problems   []problem.Problem
	Removal    bool
}

// Model settles every rule of the model. What cannot be enforced grants nothing and becomes a problem.
func Model(in Input) *Target { return resolveAll(in, false) }

// Removal is the target of uninstalling: an empty model, PUBLIC as it was, and no permsync schema.
func Removal(in Input) *Target {
	in.Model = &schema.Model{Settings: schema.Settings{schema.SettingPublic: "keep"}}
	return resolveAll(in, true)
}

func resolveAll(in Input, removal bool) *Target {
	t := &Target{
		Model: in.Model, clock: in.Now, Names: rolename.New(in.Prefix), Actions: objects.NewActions(in.Model.Actions),
		Problems: slices.Clone(in.Problems), Removal: removal,
	}
	t.profiles = make(map[string]bool, len(in.Model.Profiles))
	for _, p := range in.Model.Profiles {
		t.profiles[p.Code] = true
	}
	for _, site := range in.Sites {
		t.addDatastore(site)
	}
	t.parseRules()
	for _, c := range t.Clusters {
		c.resolveCommonRoles()
	}
	// Whether a rule's object is missing depends on all the datastores, so matching comes first.
	for _, db := range t.Datastores {
		if db.IsLive() {
			db.resolveProfiles()
			db.matchRules()
		}
	}
	for _, db := range t.Datastores {
		if db.Catalog != nil {
			db.resolveAccess()
		}
		if db.IsLive() {
			db.resolveGroups()
		}
	}
	t.resolveMembers()
	for _, db := range t.Datastores {
		db.flushProblems()
	}
	return t
}

func (t *Target) addDatastore(site *Site) {
	db := &Datastore{Site: site, Target: t}
	t.Datastores = append(t.Datastores, db)
	if site.Cluster == nil {
		return
	}
	i := slices.IndexFunc(t.Clusters, func(c *Cluster) bool { return c.Cluster == site.Cluster })
	if i < 0 {
		i, t.Clusters = len(t.Clusters), append(t.Clusters, newCluster(t, site.Cluster))
	}
	db.Cluster = t.Clusters[i]
	db.Cluster.Datastores = append(db.Cluster.Datastores, db)
	if site.Catalog != nil {
		db.Lookup, db.PolicyRoles = objects.NewLookup(site.Catalog), rolesInPolicies(site.Catalog)
		db.Objects = slices.Clip(site.Catalog.Objects)
		db.access = make([]Access, len(db.Objects))
	}
}

// Datastore finds a datastore of the model by its code, in any case.
func (t *Target) Datastore(code string) *Datastore {
	var found *Datastore
	for _, db := range t.Datastores {
		if !db.Retired && (db.Code == code || found == nil && strings.EqualFold(db.Code, code)) {
			found = db
		}
	}
	return found
}

// Setting is the value of a setting, or its default.
func (t *Target) Setting(name schema.Setting) string { return t.Model.Settings.Get(name) }

func (t *Target) report(p problem.Problem) { t.Problems = append(t.Problems, p) }

// Now is the time by the main database's clock.
func (t *Target) Now() time.Time { return *t.clock }
