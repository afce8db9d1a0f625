package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// wantedAnswers lists who holds the actions that PostgreSQL has no privilege for.
func (p *datastorePlan) wantedAnswers() map[schema.AnswerKey]string {
	holders := map[schema.AnswerKey][]string{}
	add := func(in, name string, g resolve.Grant) {
		for privilege := range (g.Privileges & (objects.Menu | objects.Describe | objects.Custom)).Each {
			key := schema.AnswerKey{Action: objects.Spell(privilege), Schema: in, Object: name}
			if privilege == objects.Custom {
				key.Action = g.Rule.Action.Name
			}
			holders[key] = append(holders[key], g.Profile.Role)
		}
	}
	for _, super := range p.db.Supers {
		holders[schema.AnswerKey{Action: "*"}] = append(holders[schema.AnswerKey{Action: "*"}], super.Role)
	}
	for label, grants := range p.db.Labels {
		for _, g := range grants {
			add("", label, g)
		}
	}
	for _, o := range p.db.Catalog.Objects {
		var limited schema.Privileges
		for _, g := range p.db.AccessTo(o).Grants {
			if g.Privileges&objects.Virtual == 0 {
				continue
			}
			add(o.Schema, o.Name, g)
			if g.Columns() != nil || len(p.db.ProtectionOf(o).Guards) > 0 {
				limited |= g.Privileges & (objects.Menu | objects.Describe)
			}
		}
		p.addColumnAnswers(holders, o, limited)
		p.addSuperGuards(holders, o)
	}
	answers := make(map[schema.AnswerKey]string, len(holders))
	for key, roles := range holders {
		slices.Sort(roles)
		answers[key] = sqltext.Array(slices.Compact(roles))
	}
	return answers
}

// addSuperGuards lists, under *MENU and *DESCRIBE, the profiles that let a super user pass a guard with fsuper.
func (p *datastorePlan) addSuperGuards(holders map[schema.AnswerKey][]string, o *schema.Object) {
	for _, g := range p.db.ProtectionOf(o).Guards {
		if g.Privilege&objects.Virtual != 0 && g.BindsSupers() {
			key := schema.AnswerKey{Action: "*" + objects.Spell(g.Privilege), Schema: o.Schema, Object: o.Name, Column: g.Column}
			holders[key] = collect.Map(g.Passes, func(passer *resolve.Profile) string { return passer.Role })
		}
	}
}

// addColumnAnswers adds a row for each column whose holders differ from its table's.
func (p *datastorePlan) addColumnAnswers(holders map[schema.AnswerKey][]string, o *schema.Object, privileges schema.Privileges) {
	if privileges == 0 {
		return
	}
	p.db.WantedACL(o, &p.scratch)
	for privilege := range privileges.Each {
		table := slices.Compact(slices.Sorted(slices.Values(holders[schema.AnswerKey{Action: objects.Spell(privilege), Schema: o.Schema, Object: o.Name}])))
		for _, c := range o.Columns {
			if objects.IsSystemColumn(c) {
				continue
			}
			roles := []string{}
			for _, e := range p.scratch.Entries {
				if e.On(c.Name)&privilege != 0 {
					roles = append(roles, e.Role)
				}
			}
			if slices.Sort(roles); !slices.Equal(roles, table) {
				holders[schema.AnswerKey{Action: objects.Spell(privilege), Schema: o.Schema, Object: o.Name, Column: c.Name}] = roles
			}
		}
	}
}

func knownActions(t *resolve.Target) map[string]schema.KnownAction {
	known := map[string]schema.KnownAction{}
	for _, r := range t.Model.Actions {
		if a, _ := t.Actions.Find(r.Code); a.Name == r.Code && a.Privileges&objects.Custom != 0 {
			var brings []string
			for privilege := range (a.Privileges &^ objects.Virtual).Each {
				brings = append(brings, privilege.String())
			}
			known[r.Code] = schema.KnownAction{Type: r.Type, Description: r.Description, Privileges: sqltext.Array(brings)}
		}
	}
	return known
}
