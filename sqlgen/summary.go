package sqlgen

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// effect is what a statement does to each of its subjects, in words. Statements with the same effect
// share one line of the summary, such as "grant SELECT on 40 tables (a, b, c and 37 more) to 2 roles (p, q)".
type effect struct {
	verb        string // "grant SELECT on"; empty for a statement that the summary leaves out
	noun        string // "table"
	preposition string // before the statement's roles
	detail      string // after a colon
}

// summaryLine gathers the things and roles of all the statements that have one effect.
type summaryLine struct {
	effect
	things, roles map[string]bool
	removes       bool
}

// access compares what is in force with the model. Only a plan that is printed pays for it.
func (p *Plan) access() *accessdiff.Diff {
	const mostNames = 100
	if p.target == nil || p.Len() == 0 {
		return nil
	}
	return p.target.Pending(mostNames)
}

// summary says what the plan does, in a few lines that group what is alike. What takes access away comes first.
func (p *Plan) summary() []string {
	var lines []*summaryLine
	byEffect := map[effect]*summaryLine{}
	for _, tx := range p.Transactions {
		for _, s := range tx.Statements {
			if s.effect.verb == "" {
				continue
			}
			line := byEffect[s.effect]
			if line == nil {
				line = &summaryLine{effect: s.effect, things: map[string]bool{}, roles: map[string]bool{}}
				lines, byEffect[s.effect] = append(lines, line), line
			}
			line.add(tx.Datastore, s)
		}
	}
	lines = mergeDetails(lines)
	texts := make([]string, 0, len(lines))
	for _, removes := range []bool{true, false} {
		for _, line := range lines {
			if line.removes == removes {
				texts = append(texts, sqltext.Line(line.String()))
			}
		}
	}
	return texts
}

func (line *summaryLine) add(datastore string, s Statement) {
	for _, sub := range s.subjects {
		name := sub.key.name
		if sub.object != nil {
			name = sub.object.String()
		}
		if name == "" {
			name = datastore
		} else if sub.object != nil && datastore != schema.Main {
			name += " in " + datastore
		}
		line.things[name] = true
	}
	for _, role := range s.roles {
		line.roles[cmp.Or(role, "PUBLIC")] = true
	}
	line.removes = line.removes || slices.ContainsFunc(s.Hazards, func(h Hazard) bool { return h != TakesLock })
}

// mergeDetails keeps the first few of the lines that differ only in their detail, and sums up the rest in one.
func mergeDetails(lines []*summaryLine) []*summaryLine {
	const listed = 5
	count, rest := map[string]int{}, map[string]*summaryLine{}
	return slices.DeleteFunc(lines, func(line *summaryLine) bool {
		if line.detail == "" {
			return false
		}
		count[line.verb]++
		sum := rest[line.verb]
		if sum == nil {
			if count[line.verb] > listed {
				rest[line.verb] = line
			}
			return false
		}
		maps.Copy(sum.things, line.things)
		maps.Copy(sum.roles, line.roles)
		sum.detail = fmt.Sprintf("%d other conditions", count[line.verb]-listed)
		return true
	})
}

func (line *summaryLine) String() string {
	const longestDetail = 200
	text := line.verb + " " + counted(line.things, line.noun)
	if len(line.roles) > 0 {
		text += " " + line.preposition + " " + counted(line.roles, "role")
	}
	if len(line.detail) > longestDetail {
		return text + ": " + sqltext.Cut(line.detail, longestDetail) + "..."
	} else if line.detail != "" {
		return text + ": " + line.detail
	}
	return text
}

func counted(names map[string]bool, noun string) string {
	sorted := collect.SortedKeys(names)
	if len(sorted) == 1 {
		return noun + " " + sorted[0]
	}
	return problem.Count(len(sorted), noun) + " (" + problem.Some(sorted, 3) + ")"
}

// roleNoun is the summary's word for a kind of role.
func roleNoun(kind schema.RoleKind) string {
	switch kind {
	case schema.UserRole:
		return "user"
	case schema.ProfileRole:
		return "profile role"
	}
	return "helper role"
}
