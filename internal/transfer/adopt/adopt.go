// Package adopt describes a database's present roles, memberships and grants as a model.
//
// Its rule is that importing the model changes nobody's access. The old grants stay, so nobody can
// lose anything but through PUBLIC; the work lies in leaving out what would give more.
package adopt

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/catalog/needs"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/schema"
)

// Source is the database as it is.
type Source struct {
	Catalog *schema.Catalog
	Cluster *schema.Cluster
	// Model is what the tables hold already. It is empty before permsync is installed.
	Model  *schema.Model
	Prefix string
	// Worker is the owner of the permsync schema, or empty.
	Worker string
}

// Omission is something that the model does not express, and that stays as it is.
type Omission struct {
	Role    string   `json:"role"` // PUBLIC for everyone
	What    string   `json:"what"`
	Objects []string `json:"objects,omitempty"`
	Reason  string   `json:"reason"`
}

// Result is the model, and what it leaves out.
type Result struct {
	Rows      modelrow.Set
	Omissions []Omission
	// KeepsPublic says that the rows set public to keep, since PUBLIC would otherwise lose privileges.
	KeepsPublic bool
}

type adopter struct {
	Source
	database *schema.Object
	schemas  map[string]*schema.Object
	code     *needs.Graph

	roles     []*role // sorted by name
	byName    map[string]*role
	adopted   map[*schema.Object]bool
	omissions map[[3]string][]string
}

// Model works out the rows.
func Model(source Source) Result {
	a := &adopter{
		Source: source, schemas: map[string]*schema.Object{}, byName: map[string]*role{},
		adopted: map[*schema.Object]bool{}, omissions: map[[3]string][]string{},
		code: needs.NewGraph(source.Catalog, func(o *schema.Object) bool { return o.Routine.Definer }),
	}
	for _, o := range a.Catalog.Objects {
		switch o.Kind {
		case schema.Database:
			a.database = o
		case schema.Schema:
			a.schemas[o.Name] = o
		}
	}
	a.readRoles()
	a.readGrants()
	result := Result{Rows: a.rows(), KeepsPublic: a.wouldClosePublic()}
	if result.KeepsPublic {
		result.Rows.Add(modelrow.NewRow(modelrow.Settings, modelrow.Values{modelrow.SettingName: string(schema.SettingPublic), modelrow.Value: "keep"}))
	}
	for _, key := range slices.SortedFunc(maps.Keys(a.omissions), func(x, y [3]string) int { return slices.Compare(x[:], y[:]) }) {
		result.Omissions = append(result.Omissions, Omission{Role: key[0], What: key[1], Objects: slices.Compact(slices.Sorted(slices.Values(a.omissions[key]))), Reason: key[2]})
	}
	return result
}

func (a *adopter) omit(role, what, reason string, objects ...string) {
	key := [3]string{cmp.Or(role, "PUBLIC"), what, reason}
	a.omissions[key] = append(a.omissions[key], objects...)
}

// wouldClosePublic is true if a new permission names an object that is open to PUBLIC. It is also
// true if an old one may: a revoke that waits for an outside login goes ahead once that is a user.
func (a *adopter) wouldClosePublic() bool {
	if a.Model.Settings.Get(schema.SettingPublic) != "named" {
		return false
	}
	newUsers := slices.ContainsFunc(a.roles, func(r *role) bool { return r.user && a.Model.User(r.Name) == nil })
	return slices.ContainsFunc(a.Catalog.Objects, func(o *schema.Object) bool {
		open := o.ACL.Of(schema.Public) != 0 || slices.ContainsFunc(o.Columns, func(c schema.Column) bool { return c.ACL.Of(schema.Public) != 0 })
		return open && (a.adopted[o] || newUsers && slices.ContainsFunc(a.Model.Permissions, func(p schema.Permission) bool { return mayName(p, o) }))
	})
}

// mayName errs towards yes.
func mayName(p schema.Permission, o *schema.Object) bool {
	if grantable(o) == 0 || o.Kind.IsRoutine() && slices.Contains([]string{"SELECT", "INSERT", "UPDATE", "DELETE"}, strings.ToUpper(p.Action)) {
		return false
	}
	plain := strings.NewReplacer(`"`, "").Replace
	return strings.Contains(p.Object, "*") || strings.Contains(strings.ToLower(plain(p.Object)), strings.ToLower(plain(o.Name)))
}
