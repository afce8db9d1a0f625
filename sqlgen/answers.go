package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

func (t *Target) knownActions() map[string]schema.KnownAction {
	known := map[string]schema.KnownAction{}
	for _, r := range t.state.Model.Actions {
		if a, _ := t.actions.find(r.Code); a.name == r.Code && a.privileges&custom != 0 {
			var brings []string
			for privilege := range (a.privileges &^ virtual).Each {
				brings = append(brings, privilege.String())
			}
			known[r.Code] = schema.KnownAction{Type: r.Type, Description: r.Description, Privileges: sqltext.Array(brings)}
		}
	}
	return known
}

// wantedAnswers lists who holds the actions that PostgreSQL has no privilege for.
func (p *storePlan) wantedAnswers() map[schema.AnswerKey]string {
	holders := map[schema.AnswerKey][]string{}
	add := func(in, name string, g grant) {
		for privilege := range (g.privileges & (menu | describe | custom)).Each {
			key := schema.AnswerKey{Action: spell(privilege), Schema: in, Object: name}
			if privilege == custom {
				key.Action = g.rule.action.name
			}
			holders[key] = append(holders[key], g.profile.role)
		}
	}
	for _, super := range p.supers {
		holders[schema.AnswerKey{Action: "*"}] = append(holders[schema.AnswerKey{Action: "*"}], super.role)
	}
	for label, grants := range p.labels {
		for _, g := range grants {
			add("", label, g)
		}
	}
	for _, o := range p.Catalog.Objects {
		var limited schema.Privileges
		for _, g := range p.of(o).grants {
			if g.privileges&virtual == 0 {
				continue
			}
			add(o.Schema, o.Name, g)
			if g.columns() != nil || len(p.protectionOf(o).guards) > 0 {
				limited |= g.privileges & (menu | describe)
			}
		}
		p.addColumnAnswers(holders, o, limited)
	}
	answers := make(map[schema.AnswerKey]string, len(holders))
	for key, roles := range holders {
		slices.Sort(roles)
		answers[key] = sqltext.Array(slices.Compact(roles))
	}
	return answers
}

func (p *storePlan) addColumnAnswers(holders map[schema.AnswerKey][]string, o *schema.Object, privileges schema.Privileges) {
	if privileges == 0 {
		return
	}
	p.wantedACL(o, &p.scratch)
	for privilege := range privileges.Each {
		table := slices.Compact(slices.Sorted(slices.Values(holders[schema.AnswerKey{Action: spell(privilege), Schema: o.Schema, Object: o.Name}])))
		for _, c := range o.Columns {
			roles := []string{}
			for _, e := range p.scratch.entries {
				if e.on(c.Name)&privilege != 0 {
					roles = append(roles, e.role)
				}
			}
			if slices.Sort(roles); !slices.Equal(roles, table) {
				holders[schema.AnswerKey{Action: spell(privilege), Schema: o.Schema, Object: o.Name, Column: c.Name}] = roles
			}
		}
	}
}
