package adopt

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/schema"
)

func (a *adopter) rows() modelrow.Set {
	a.nameProfiles()
	set := modelrow.Set{}
	for _, r := range a.roles {
		var parents []string
		for _, parent := range r.parents {
			if parent.code != "" {
				parents = append(parents, parent.code)
			}
		}
		slices.Sort(parents)
		held := parents
		if r.code != "" {
			held = []string{r.code}
			a.addProfile(set, r, parents)
		}
		if r.user {
			set.Add(modelrow.NewRow(modelrow.Users, modelrow.Values{modelrow.Code: r.Name, modelrow.External: "true"}))
			for _, code := range held {
				set.Add(modelrow.NewRow(modelrow.Assignments, modelrow.Values{modelrow.User: r.Name, modelrow.Profile: code}))
			}
		}
	}
	return set
}

func description(r *role) string { return "Adopted from the role " + r.Name }

// nameProfiles gives a profile to each role that has permissions, and to each through which others
// inherit some. A login that only holds other roles needs none.
func (a *adopter) nameProfiles() {
	hasMembers, descriptions := map[*role]bool{}, map[string]string{}
	for _, r := range a.roles {
		for _, parent := range r.parents {
			hasMembers[parent] = true
		}
	}
	for _, p := range a.Model.Profiles {
		descriptions[strings.ToLower(p.Code)] = p.Description
	}
	for _, r := range a.roles {
		if r.grants != nil || (hasMembers[r] || !r.Has(schema.Login)) && a.inheritsGrants(r) {
			r.code = a.freeCode(r, descriptions)
			descriptions[strings.ToLower(r.code)] = description(r)
		}
	}
}

func (a *adopter) inheritsGrants(r *role) bool {
	for name := range r.inherits {
		if ancestor := a.byName[name]; ancestor != nil && ancestor.grants != nil {
			return true
		}
	}
	return false
}

// freeCode avoids other profiles, whose holders and permissions would mix with the role's. It takes
// again the profile that an earlier run made for the same role.
func (a *adopter) freeCode(r *role, descriptions map[string]string) string {
	for n, code := 2, r.Name; ; n, code = n+1, fmt.Sprintf("%.56s_%d", r.Name, n) {
		existing, taken := descriptions[strings.ToLower(code)]
		if taken && existing == description(r) || !taken && strings.Trim(code, " ") != "" && a.byName[a.Prefix+strings.ToLower(code)] == nil {
			return code
		}
	}
}

func (a *adopter) addProfile(set modelrow.Set, r *role, included []string) {
	set.Add(modelrow.NewRow(modelrow.Profiles, modelrow.Values{modelrow.Code: r.code, modelrow.Description: description(r)}))
	for _, code := range included {
		set.Add(modelrow.NewRow(modelrow.Inclusions, modelrow.Values{modelrow.Profile: r.code, modelrow.Included: code}))
	}
	seen := map[string]bool{}
	for _, g := range r.grants {
		row := modelrow.NewRow(modelrow.Permissions, modelrow.Values{
			modelrow.Profile: r.code, modelrow.Object: g.object.String(), modelrow.Action: g.privilege.String(),
		})
		if g.columns != nil {
			row.Set(modelrow.ColumnNames, modelrow.ListOf(g.columns))
		}
		if len(a.Model.Datastores) > 1 {
			row.Set(modelrow.Datastore, modelrow.Of(schema.Main))
		}
		if !seen[row.Key()] {
			seen[row.Key()] = true
			set.Add(row)
		}
	}
}
