package oracle

import (
	"maps"
	"slices"
	"strconv"
	"strings"
)

// The kinds of case below count only where they make a difference to what a subject has just been seen to do.

// filterKinds tells the conditions apart.
func filterKinds() map[string]func(f *filter, o object) bool {
	return map[string]func(*filter, object) bool{
		"$now":                   func(f *filter, _ object) bool { return f.column == due },
		"$overlaps":              func(f *filter, _ object) bool { return f.op == "$overlaps" && f.column == teams },
		"$contains on an array":  func(f *filter, _ object) bool { return f.op == "$contains" && f.column == teams },
		"$contains on jsonb":     func(f *filter, _ object) bool { return f.op == "$contains" && f.column == meta },
		"$startsWith":            func(f *filter, _ object) bool { return f.op == "$startsWith" },
		"$path":                  func(f *filter, _ object) bool { return f.path != nil },
		"a test of the user":     func(f *filter, _ object) bool { return f.user != "" },
		"$linked with where":     func(f *filter, _ object) bool { return f.where != nil },
		"$fn with a list":        func(f *filter, _ object) bool { return f.function == amongFunction },
		"an enum under a domain": func(f *filter, _ object) bool { return f.column == state },
		"$visible on a composite key": func(f *filter, o object) bool {
			own, _ := f.joined(o)
			return f.op == "$visible" && len(own) > 1
		},
	}
}

// use is an action that a subject was seen to be allowed on an object.
type use struct {
	w      *world
	a      actor
	o      object
	action string
}

func useKinds() map[string]func(use) bool {
	return map[string]func(use) bool{
		"outside roles held":                  func(u use) bool { return u.o.kind == outsideRole },
		"schemas given alone":                 func(u use) bool { return u.o.id == schemaID(emptySchema) && !u.w.isSuper(u.a) },
		"tables with a generated column":      func(u use) bool { return u.o.has(tenfold) },
		"writes that need a trigger's helper": func(u use) bool { return u.needsClosed(triggerHelper) },
		"writes that need a CHECK's helper":   func(u use) bool { return slices.Contains(u.o.needs, checkFunction) && u.lacks(checkHelper) },
		"new rows with a filter of their own": func(u use) bool {
			return u.action == "UPDATE" && slices.ContainsFunc(u.o.rows, func(r row) bool {
				return u.w.allows(u.a, u.o, u.action, r, true) != u.w.allows(u.a, u.o, u.action, r, false)
			})
		},
		"super profiles under a fixed filter": func(u use) bool {
			return u.w.isSuper(u.a) && slices.ContainsFunc(u.o.rows, func(r row) bool { return takesFilter(u.action) && !u.w.reaches(u.a, u.o, u.action, r) })
		},
		"super profiles under a guard": func(u use) bool {
			return u.w.isSuper(u.a) && len(u.w.columns(u.a, u.o, u.action)) < len(u.o.columns)
		},
		"guards with a pattern of columns": func(u use) bool {
			return slices.ContainsFunc(u.w.guardsOf(u.o, u.action), func(g guard) bool { return strings.Contains(g.column, "*") })
		},
		"fixed filters by a pattern with WITH": func(u use) bool {
			return slices.ContainsFunc(u.w.fixedFilters(u.o, u.action), func(f fixedFilter) bool { return f.on.with != "" })
		},
	}
}

func (u use) needsClosed(helper string) bool {
	return slices.Contains(u.o.needs, helper) && u.lacks(helper)
}

// lacks is true of an INSERT by someone who has a function only if a permission brings it.
func (u use) lacks(id string) bool {
	helper, _ := u.w.object(id)
	return u.action == "INSERT" && !u.w.can(u.a, helper, "EXECUTE")
}

func caseKinds() []string {
	return slices.Concat(
		each(slices.Sorted(maps.Keys(filterKinds())), func(name string) string { return "rows decided by " + name }),
		slices.Sorted(maps.Keys(useKinds())),
		[]string{unreachableCase, crowdedCase, sharingBegins, sharingEnds})
}

const (
	unreachableCase = "guards and fixed filters on a table out of reach"
	crowdedCase     = "tables with 200 policies or more"
	sharingBegins   = "tables whose holders come to share a policy"
	sharingEnds     = "tables whose holders cease to share a policy"
)

func (r *run) countCases() {
	found, uses, filters := map[string]bool{}, useKinds(), filterKinds()
	for _, u := range r.uses() {
		for name, is := range uses {
			found[name] = found[name] || is(u)
		}
		for _, f := range u.decidingConditions() {
			for name, is := range filters {
				found["rows decided by "+name] = found["rows decided by "+name] || is(f, u.o)
			}
		}
	}
	found[unreachableCase] = slices.ContainsFunc(r.w.objects, func(o object) bool {
		isBound := r.w.isGuarded(o) || len(r.w.fixedFilters(o, "SELECT")) > 0
		return o.isTable() && o.offLimits && isBound
	})
	r.notePolicies(found)
	for name, is := range found {
		if is {
			r.reached[name]++
		}
	}
}

func (r *run) uses() (all []use) {
	for _, subject := range logins() {
		a, getsIn := r.w.actorOf(subject)
		for _, o := range r.w.objects {
			for _, action := range privileges(o) {
				if getsIn && !o.isFunction() && r.w.can(a, o, action) {
					all = append(all, use{&r.w, a, o, action})
				}
			}
		}
	}
	return all
}

// decidingConditions lists the conditions in force that let some row through.
func (u use) decidingConditions() []*filter {
	if !u.o.isTable() || !takesFilter(u.action) || u.w.isSuper(u.a) {
		return nil
	}
	isNew := u.action == "INSERT"
	all := with(
		each(u.w.permissionsOf(u.a, u.o, u.action), func(p permission) *filter { return p.rows.on(isNew) }),
		each(u.w.fixedFilters(u.o, u.action), func(f fixedFilter) *filter { return f.rows.on(isNew) })...)
	all = without(all, func(f *filter) bool { return f == nil })
	for i := 0; i < len(all); i++ {
		all = append(all, all[i].parts...)
	}
	return where(all, func(f *filter) bool {
		return slices.ContainsFunc(u.o.rows, func(r row) bool { return u.w.test(f, u.a, u.o, r) == yes })
	})
}

// notePolicies looks at how permsync has arranged the policies of each table.
func (r *run) notePolicies(found map[string]bool) {
	shares := map[string]bool{}
	for _, line := range r.admin.Rows(`SELECT polrelid, count(*), bool_or(to_regrole('"ps:profiles"')::oid = ANY (polroles)) FROM pg_policy GROUP BY 1`) {
		fields := strings.Split(line, "|")
		table, isShared := fields[0], fields[2] == "t"
		count, _ := strconv.Atoi(fields[1])
		wasShared, hadPolicies := r.shares[table]
		shares[table] = isShared
		found[crowdedCase] = found[crowdedCase] || count >= 200
		begins := hadPolicies && isShared && !wasShared
		found[sharingBegins] = found[sharingBegins] || begins
		found[sharingEnds] = found[sharingEnds] || wasShared && !isShared
	}
	r.shares = shares
}
