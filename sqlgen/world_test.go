package sqlgen_test

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// world builds a state by hand, for tests that need no database.
type world struct {
	model   *schema.Model
	cluster *schema.Cluster
	catalog *schema.Catalog
}

const owner = "app_owner"

func newWorld(major int) *world {
	w := &world{
		model: &schema.Model{Settings: schema.DefaultSettings()},
		cluster: &schema.Cluster{
			Server: schema.Server{Major: major, Database: "app", Worker: "worker", LockSlots: 6400},
			Roles:  map[string]*schema.Role{},
		},
		catalog: &schema.Catalog{},
	}
	w.role(owner, schema.Marker{}, 0)
	w.role("worker", schema.Marker{}, schema.Login|schema.CreateRole, owner)
	w.object(schema.Database, "", "app", grantTo(schema.Public, schema.Connect), grantTo(owner, schema.Connect|schema.Create))
	w.object(schema.Schema, "", "public", grantTo(schema.Public, schema.Usage))
	return w
}

func grantTo(role string, privileges schema.Privileges) schema.Grant {
	return schema.Grant{Grantee: role, Grantor: owner, Privileges: privileges}
}

func (w *world) role(name string, marker schema.Marker, attributes schema.Attributes, memberOf ...string) {
	r := &schema.Role{Name: name, Marker: marker, Attributes: attributes | schema.Inherit}
	for _, role := range memberOf {
		r.Memberships = append(r.Memberships, schema.Membership{Role: role, Member: name, Grantor: "worker", Inherit: true, Set: w.cluster.Major < 16})
	}
	w.cluster.Roles[name] = r
}

// installed adds the roles that an earlier pass made for some profiles.
func (w *world) installed(profiles ...string) {
	w.role("ps:users", schema.Marker{Kind: schema.HomeRole, Of: "app"}, 0)
	w.role("ps:anon", schema.Marker{Kind: schema.AnonymousRole}, 0)
	w.role("ps:everyone", schema.Marker{Kind: schema.EveryoneRole, Of: schema.Main}, 0, "ps:users")
	for _, code := range profiles {
		w.role("ps_"+strings.ToLower(code), schema.Marker{Kind: schema.ProfileRole, Of: schema.Main}, 0)
	}
}

// login adds the role that an earlier pass made for a user.
func (w *world) login(name string, memberOf ...string) {
	w.role(name, schema.Marker{Kind: schema.UserRole}, schema.Login, append(memberOf, "ps:everyone")...)
}

func (w *world) object(kind schema.Kind, in, name string, acl ...schema.Grant) *schema.Object {
	o := &schema.Object{
		OID: uint32(16384 + len(w.catalog.Objects)), Kind: kind, Origin: schema.Application,
		Schema: in, Name: name, Owner: owner, Reachable: true, ACL: acl,
	}
	w.catalog.Objects = append(w.catalog.Objects, o)
	return o
}

func (w *world) table(name string, acl ...schema.Grant) *schema.Object {
	o := w.object(schema.Table, "public", name, acl...)
	integer, text := &schema.Type{Schema: "pg_catalog", Name: "int4"}, &schema.Type{Schema: "pg_catalog", Name: "text"}
	o.Columns = []schema.Column{{Name: "id", Type: integer}, {Name: "store", Type: integer}, {Name: "seller", Type: text}, {Name: "cost", Type: integer}}
	for i := range o.Columns {
		o.Columns[i].Number = int16(i + 1)
	}
	return o
}

func (w *world) function(name string) {
	o := w.object(schema.Function, "public", name, grantTo(schema.Public, schema.Execute))
	o.Routine = &schema.Routine{ReturnsBool: true}
}

func (w *world) profile(code string) *schema.Profile {
	i := slices.IndexFunc(w.model.Profiles, func(p schema.Profile) bool { return p.Code == code })
	if i < 0 {
		i, w.model.Profiles = len(w.model.Profiles), append(w.model.Profiles, schema.Profile{Code: code})
	}
	return &w.model.Profiles[i]
}

// allow adds a permission, with at most one filter.
func (w *world) allow(profile, action, object string, filter ...string) {
	w.profile(profile)
	p := schema.Permission{Profile: profile, Action: action, Object: object}
	if filter != nil {
		p.Filter = json.RawMessage(filter[0])
	}
	w.model.Permissions = append(w.model.Permissions, p)
}

func (w *world) fixedFilter(action, object, filter string) {
	w.model.Restrictions = append(w.model.Restrictions, schema.Restriction{Action: action, Object: object, Filter: json.RawMessage(filter)})
}

func (w *world) user(code string, profiles ...string) *schema.User {
	u := schema.User{Code: code, Enabled: true}
	for _, profile := range profiles {
		w.profile(profile)
		u.Assignments = append(u.Assignments, schema.Assignment{Profile: profile, Datastore: schema.Main})
	}
	w.model.ReplaceUsers(nil, []schema.User{u})
	return w.model.User(code)
}

func (w *world) state() *sqlgen.State {
	slices.SortFunc(w.catalog.Objects, func(a, b *schema.Object) int {
		return cmp.Or(strings.Compare(a.Schema, b.Schema), strings.Compare(a.Name, b.Name))
	})
	for i, o := range w.catalog.Objects {
		o.Index = i
	}
	main := &sqlgen.Site{Datastore: schema.Datastore{Code: schema.Main}, DatabaseName: "app", Cluster: w.cluster, Catalog: w.catalog}
	return &sqlgen.State{Prefix: "ps_", Now: time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC), Model: w.model, Sites: []*sqlgen.Site{main}}
}
