package sqlgen

import (
	"maps"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

const valueTable = "user_value"

// diffValues publishes the values of users with the cutover, so that they change together with profiles.
func (p *datastorePlan) diffValues() {
	type key struct {
		login string
		schema.ValueKey
	}
	stored := p.db.Catalog.Stored.Values
	if len(stored) == 0 && !p.db.StoresValues() {
		return
	}
	logins := slices.Clip(p.scope)
	if !p.isPartial() {
		for login := range stored {
			if _, planned := slices.BinarySearch(p.scope, login); !planned {
				logins = append(logins, login)
			}
		}
	}
	have, want := map[key]string{}, map[key]string{}
	p.newValues = map[string]bool{}
	for _, login := range logins {
		var values map[schema.ValueKey]string
		u := p.db.Target.Model.User(login)
		if profiles, usable := p.db.ProfilesOf(u); usable {
			var problems []problem.Problem
			values, problems = p.db.UserValues(u, profiles)
			p.plan.Problems = append(p.plan.Problems, publicProblems(problems)...)
		}
		if len(p.obstacles.failed) > 0 {
			values = p.writableValues(u, values, stored[login])
		}
		if maps.Equal(values, stored[login]) {
			continue
		}
		p.newValues[login] = differForFilters(values, stored[login])
		for k, v := range stored[login] {
			have[key{login, k}] = v
		}
		for k, v := range values {
			want[key{login, k}] = v
		}
	}
	table := storedTable{valueTable, []string{"login", "name", "type"}, []string{"value"}, "usuario: the keys and attributes that filters read"}
	p.values = diffRows(table, have, want, func(k key) []string { return []string{k.login, k.Name, k.Type} }, func(v string) []string { return []string{v} })
}

// writableValues fails closed when the table of values cannot be written. An old value that cannot be
// replaced is deleted. If it cannot be deleted either, a user whose filters read it loses their profiles.
func (p *datastorePlan) writableValues(u *schema.User, wanted, stored map[schema.ValueKey]string) map[schema.ValueKey]string {
	if p.cannotWrite(insertInto + valueTable) {
		maps.DeleteFunc(wanted, func(key schema.ValueKey, value string) bool {
			old, present := stored[key]
			return !present || old != value
		})
	}
	profiles, usable := p.db.ProfilesOf(u)
	for key := range stored {
		if _, stays := wanted[key]; stays || !usable {
			continue
		}
		if p.cannotWrite(deleteFrom+valueTable) && p.db.ReadsValue(profiles, key) {
			account := p.accounts[u.Code]
			account.Edges = nil
			p.accounts[u.Code] = account
		}
	}
	return wanted
}

// differForFilters passes over the value without a name, which only permsync.me reads.
func differForFilters(a, b map[schema.ValueKey]string) bool {
	named := func(values map[schema.ValueKey]string) map[schema.ValueKey]string {
		values = maps.Clone(values)
		maps.DeleteFunc(values, func(key schema.ValueKey, _ string) bool { return key.Name == "" })
		return values
	}
	return !maps.Equal(named(a), named(b))
}
