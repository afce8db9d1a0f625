package sqlgen

import (
	"math/big"
	"slices"

	"github.com/permsync/permsync/schema"
)

// profile is a profile in one datastore.
type profile struct {
	*schema.Profile
	index    int
	role     string
	includes []*profile
	closure  profileSet // itself and all that it includes
	values   map[schema.ValueKey]valueType
}

func (p *profile) row() string    { return row("usuarioperfil", p.Code) }
func (p *profile) isPublic() bool { return p.Anonymous || p.Public != nil && *p.Public }

// profileSet is a set of the profiles of one datastore.
type profileSet struct{ bits big.Int }

func (s *profileSet) has(p *profile) bool { return s.bits.Bit(p.index) == 1 }

func (s *profileSet) hasAny(profiles []*profile) bool { return slices.ContainsFunc(profiles, s.has) }

// comesWith reports whether the holder of some profiles holds this one.
func (p *profile) comesWith(profiles []*profile) bool {
	return slices.ContainsFunc(profiles, func(held *profile) bool { return held.closure.has(p) })
}

// closureOf is all that the holder of some profiles holds.
func closureOf(profiles []*profile) *profileSet {
	var s profileSet
	for _, p := range profiles {
		s.bits.Or(&s.bits, &p.closure.bits)
	}
	return &s
}

// resolveProfiles gives each profile its role. One whose name is taken does not exist in this datastore.
func (s *store) resolveProfiles() {
	s.profileByCode = map[string]*profile{}
	for i := range s.t.state.Model.Profiles {
		p := &profile{Profile: &s.t.state.Model.Profiles[i], index: len(s.profiles)}
		p.role = s.t.names.profile(p.Code, s.Code)
		if s.cluster.groups[p.role] != nil { // the database's collation tells apart codes that Go folds together
			p.role = hashedName(p.role, "~", p.Code, s.Code)
		}
		g := &group{name: p.role, Marker: schema.Marker{Kind: schema.ProfileRole, Of: s.Code}, store: s, profile: p, reason: p.row()}
		if p.Super {
			g.reason += ", a super profile"
		}
		if s.cluster.add(g) {
			s.profiles, s.profileByCode[p.Code] = append(s.profiles, p), p
		}
	}
	s.resolveInclusions()
	for _, p := range s.profiles {
		if p.isPublic() {
			s.public = append(s.public, p)
		}
		if p.Anonymous {
			s.anonymous = append(s.anonymous, p)
		}
		if p.Super {
			s.supers = append(s.supers, p)
		}
	}
}

// resolveInclusions leaves out the rows that the table's triggers would have refused.
func (s *store) resolveInclusions() {
	for _, in := range s.t.state.Model.Inclusions {
		if p, q := s.profileByCode[in.Profile], s.profileByCode[in.Included]; p != nil && q != nil {
			p.includes = append(p.includes, q)
		}
	}
	s.closeInclusions()
	for _, p := range s.profiles {
		p.includes = slices.DeleteFunc(p.includes, func(q *profile) bool {
			err := s.checkInclusion(p, q)
			if err != nil {
				s.t.report(Problem{
					Table: "usuarioperfil_incluye", Subject: row("usuarioperfil_incluye", p.Code, q.Code),
					Message: err.Error() + ", so the row grants nothing", Fix: fixFor(err),
				})
			}
			return err != nil
		})
	}
	s.closeInclusions()
}

func (s *store) checkInclusion(p, q *profile) error {
	if q.closure.has(p) {
		return faultf("delete one inclusion of the cycle", "the inclusions form a cycle")
	}
	if p.Type == "" {
		return nil
	}
	types := []string{"GUEST", "OPERATOR", "SUPERVISOR", "DIRECTOR"}
	for _, inner := range s.profiles {
		if q.closure.has(inner) && slices.Index(types, inner.Type) > slices.Index(types, p.Type) {
			return faultf("change a type or delete the row", "a %s cannot include %s, a %s", p.Type, inner.Code, inner.Type)
		}
	}
	return nil
}

func (s *store) closeInclusions() {
	var visit func(set *profileSet, p *profile)
	visit = func(set *profileSet, p *profile) {
		if !set.has(p) {
			set.bits.SetBit(&set.bits, p.index, 1)
			for _, q := range p.includes {
				visit(set, q)
			}
		}
	}
	for _, p := range s.profiles {
		p.closure = profileSet{}
		visit(&p.closure, p)
	}
}
