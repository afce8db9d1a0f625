package sqlgen

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// membershipUnits writes one statement for all the new or former members of a role, and one for all
// the users of a gateway.
func (p *planner) membershipUnits(changes []membershipChange, revoke bool) []unit {
	type key struct {
		membershipChange
		alone subjectKey
	}
	verb := "grant"
	if revoke {
		verb = "revoke"
	}
	var bulk collect.Batches[key, membershipChange]
	for _, change := range changes {
		k := key{membershipChange: change}
		if change.Member == p.cluster.Target.Names.Gateway() {
			k.Role = ""
		} else {
			k.Member = ""
		}
		if len(p.obstacles.alone) > 0 {
			k.alone = p.bulkKey(p.membershipSubject(verb, change.Membership))
		}
		bulk.Add(k, change)
	}
	slices.SortStableFunc(bulk.Keys, func(a, b key) int { return cmp.Or(cmp.Compare(a.as, b.as), cmp.Compare(a.Role, b.Role)) })
	var units []unit
	for k, all := range bulk.All {
		size := len(all)
		if k.Role == "" {
			size = p.packer.budget // each granted role takes a lock
		}
		for chunk := range slices.Chunk(all, size) {
			units = append(units, p.membershipUnit(verb, chunk))
		}
	}
	return units
}

func (p *planner) membershipUnit(verb string, changes []membershipChange) unit {
	first := changes[0]
	s := Statement{Section: membershipSection, as: first.as, subjects: make([]subject, len(changes))}
	var roles, members []string
	for i, change := range changes {
		roles, members, s.subjects[i] = append(roles, change.Role), append(members, change.Member), p.membershipSubject(verb, change.Membership)
	}
	roles, members = slices.Compact(roles), slices.Compact(members)
	if verb == "revoke" {
		s.SQL = "REVOKE " + wrap(roles, sqltext.Ident) + " FROM " + wrap(members, sqltext.Ident)
		s.Reasons, s.Hazards = []string{cmp.Or(first.Reason, p.revokeReason(first.Role, members))}, []Hazard{RemovesAccess}
	} else {
		s.SQL = "GRANT " + wrap(roles, sqltext.Ident) + " TO " + wrap(members, sqltext.Ident)
		s.Reasons = p.grantReasons(first.Membership, members)
		s.structural = p.isHandedOut(first.Membership) // never on what is remembered of the role's powers
		if p.cluster.Major >= 16 {
			s.SQL += strings.ToUpper(fmt.Sprintf(" WITH INHERIT %t, SET %t", !first.NoInherit, first.Set))
		}
	}
	s.effect, s.roles = p.membershipEffect(verb, first.Membership), roles
	if first.grantor != "" {
		s.SQL += " GRANTED BY " + sqltext.Ident(first.grantor)
	}
	if first.cascade {
		s.SQL += " CASCADE"
	}
	if p.cluster.Major < 16 {
		return unit{statements: []Statement{s}}
	}
	return unit{[]Statement{s}, len(roles)}
}

// membershipEffect tells assignments, which a reviewer cares about, from the wiring of helper roles.
func (p *planner) membershipEffect(verb string, e resolve.Membership) effect {
	noun := "role"
	if p.isUser(e.Member) {
		noun = roleNoun(schema.UserRole)
	}
	if verb == "revoke" {
		return effect{verb: "remove", noun: noun, preposition: "from"}
	}
	return effect{verb: "add", noun: noun, preposition: "to"}
}

func (p *planner) grantReasons(e resolve.Membership, members []string) (reasons []string) {
	const listed = 3
	g := p.cluster.Groups[e.Role]
	switch {
	case e.Reason != "":
		return []string{e.Reason}
	case g.Kind == schema.ColumnRole:
		return []string{g.Reason + ", for those who also have the table permission"}
	case g.Profile == nil:
		return []string{"usuario: every enabled user holds it"}
	case len(members) > listed:
		reasons = []string{fmt.Sprintf("usuario_perfiles: %d rows of profile %s", len(members), g.Profile.Code)}
	default:
		for _, member := range members {
			reasons = append(reasons, problem.Row("usuario_perfiles", member, g.Profile.Code))
		}
	}
	if g.Profile.Closure.HasAny(g.Datastore.Supers) {
		reasons[0] += ", a super profile"
	}
	return reasons
}

func (p *planner) revokeReason(role string, members []string) string {
	switch g := p.cluster.Groups[role]; {
	case len(members) == 1 && p.isUser(members[0]) && !p.accounts[members[0]].Enabled:
		return p.userReason(members[0])
	case g != nil && g.Profile != nil:
		return "no row in force gives them profile " + g.Profile.Code
	case !p.cluster.IsManaged(role):
		return "no MEMBER permission in force gives them this outside role"
	}
	return "the model does not give them this role"
}

// wrap joins the spelled items with commas, on lines of a readable length.
func wrap[T any](items []T, spell func(T) string) string {
	const width = 96
	var b strings.Builder
	lineStart := -24 // what comes before the list
	for i, item := range items {
		text := spell(item)
		switch {
		case i == 0:
		case b.Len()-lineStart+len(text) > width:
			b.WriteString(",\n    ")
			lineStart = b.Len() - 4
		default:
			b.WriteString(", ")
		}
		b.WriteString(text)
	}
	return b.String()
}
