package resolve

import (
	"math/big"
	"slices"

	"github.com/permsync/permsync/internal/inclusion"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// Profile is a profile in one datastore.
type Profile struct {
	*schema.Profile
	index    int
	Role     string
	Includes []*Profile
	Closure  ProfileSet // itself and all that it includes
	values   map[schema.ValueKey]filter.ValueType
}

func (p *Profile) row() string { return problem.Row("usuarioperfil", p.Code) }

// IsPublic is true of a profile that every user holds.
func (p *Profile) IsPublic() bool { return p.Anonymous || p.Public != nil && *p.Public }

// ProfileSet is a set of the profiles of one datastore.
type ProfileSet struct{ Bits big.Int }

// Has reports whether the profile is in the set.
func (s *ProfileSet) Has(p *Profile) bool { return s.Bits.Bit(p.index) == 1 }

// HasAny reports whether one of the profiles is in the set.
func (s *ProfileSet) HasAny(profiles []*Profile) bool { return slices.ContainsFunc(profiles, s.Has) }

// comesWith reports whether the holder of some profiles holds this one.
func (p *Profile) comesWith(profiles []*Profile) bool {
	return slices.ContainsFunc(profiles, func(held *Profile) bool { return held.Closure.Has(p) })
}

// ClosureOf is all that the holder of some profiles holds.
func ClosureOf(profiles []*Profile) *ProfileSet {
	var s ProfileSet
	for _, p := range profiles {
		s.Bits.Or(&s.Bits, &p.Closure.Bits)
	}
	return &s
}

// resolveProfiles gives each profile its role. One whose name is taken does not exist in this datastore.
func (db *Datastore) resolveProfiles() {
	db.ProfileByCode = map[string]*Profile{}
	for i := range db.Target.Model.Profiles {
		p := &Profile{Profile: &db.Target.Model.Profiles[i], index: len(db.Profiles)}
		p.Role = db.Target.Names.Profile(p.Code, db.Code)
		if db.Cluster.Groups[p.Role] != nil { // the database's collation tells apart codes that Go folds together
			p.Role = sqltext.HashedName(p.Role, "~", p.Code, db.Code)
		}
		g := &Group{Name: p.Role, Marker: schema.Marker{Kind: schema.ProfileRole, Of: db.Code}, Datastore: db, Profile: p, Reason: p.row()}
		if p.Super {
			g.Reason += ", a super profile"
		}
		if db.Cluster.add(g) {
			db.Profiles, db.ProfileByCode[p.Code] = append(db.Profiles, p), p
		}
	}
	db.resolveInclusions()
	for _, p := range db.Profiles {
		if p.IsPublic() {
			db.Public = append(db.Public, p)
		}
		if p.Anonymous {
			db.Anonymous = append(db.Anonymous, p)
		}
		if p.Super {
			db.Supers = append(db.Supers, p)
		}
	}
}

// resolveInclusions leaves out the rows that the table's triggers would have refused.
func (db *Datastore) resolveInclusions() {
	for _, in := range db.Target.Model.Inclusions {
		if p, q := db.ProfileByCode[in.Profile], db.ProfileByCode[in.Included]; p != nil && q != nil {
			p.Includes = append(p.Includes, q)
		}
	}
	db.closeInclusions()
	for _, p := range db.Profiles {
		p.Includes = slices.DeleteFunc(p.Includes, func(q *Profile) bool {
			err := db.checkInclusion(p, q)
			if err != nil {
				db.Target.report(problem.Problem{
					Table: "usuarioperfil_incluye", Subject: problem.Row("usuarioperfil_incluye", p.Code, q.Code),
					Message: err.Error() + ", so the row grants nothing", Fix: problem.FixFor(err),
				})
			}
			return err != nil
		})
	}
	db.closeInclusions()
}

func (db *Datastore) checkInclusion(p, q *Profile) error {
	if q.Closure.Has(p) {
		return problem.Errorf("delete one inclusion of the cycle", "the inclusions form a cycle")
	}
	for _, inner := range db.Profiles {
		if q.Closure.Has(inner) && !inclusion.Allows(p.Type, inner.Type) {
			return problem.Errorf("change a type or delete the row", "a %s cannot include %s, a %s", p.Type, inner.Code, inner.Type)
		}
	}
	return nil
}

func (db *Datastore) closeInclusions() {
	var visit func(set *ProfileSet, p *Profile)
	visit = func(set *ProfileSet, p *Profile) {
		if !set.Has(p) {
			set.Bits.SetBit(&set.Bits, p.index, 1)
			for _, q := range p.Includes {
				visit(set, q)
			}
		}
	}
	for _, p := range db.Profiles {
		p.Closure = ProfileSet{}
		visit(&p.Closure, p)
	}
}

// Codes lists the profiles' codes in order, each once.
func Codes(profiles []*Profile) []string {
	var list []string
	for _, p := range profiles {
		list = append(list, p.Code)
	}
	slices.Sort(list)
	return slices.Compact(list)
}

// IsInactive is true if factivo is false, which takes nothing away.
func (p *Profile) IsInactive() bool { return p.Active != nil && !*p.Active }
