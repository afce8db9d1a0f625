package resolve

import (
	"maps"
	"slices"

	"github.com/permsync/permsync/sqlgen/internal/filter"
)

// HasRolesOf reports whether two targets of one state want the same of every role, and so differ
// only in privileges, policies and what can and describe say.
func (t *Target) HasRolesOf(other *Target) bool {
	sameGroup := func(a, b *Group) bool {
		return a.Name == b.Name && a.Marker == b.Marker && slices.Equal(a.MemberOf, b.MemberOf)
	}
	sameGuard := func(a, b *Guard) bool {
		return a.role == b.role && slices.Equal(Codes(a.waiting), Codes(b.waiting)) && slices.Equal(Codes(a.Passes), Codes(b.Passes))
	}
	sameValues := func(a, b *Profile) bool {
		return a.Code == b.Code && maps.EqualFunc(a.values, b.values, func(x, y filter.ValueType) bool { return x.Cast() == y.Cast() })
	}
	return maps.Equal(t.profiles, other.profiles) &&
		slices.EqualFunc(t.Clusters, other.Clusters, func(a, b *Cluster) bool {
			return slices.EqualFunc(a.Order, b.Order, sameGroup) && maps.EqualFunc(a.Extra, b.Extra, slices.Equal)
		}) &&
		slices.EqualFunc(t.Datastores, other.Datastores, func(a, b *Datastore) bool {
			return slices.EqualFunc(a.guards, b.guards, sameGuard) && slices.EqualFunc(a.Valued, b.Valued, sameValues)
		})
}
