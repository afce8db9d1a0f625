package sqlgen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// tableScript collects statements about one table's row security.
type tableScript struct {
	table      *schema.Object
	subject    subject
	statements []Statement
	created    []string // the policies that still need their checksum
}

func (p *datastorePlan) script(o *schema.Object) *tableScript {
	return &tableScript{table: o, subject: p.policySubject(o)}
}

func (t *tableScript) add(reasons []string, sql string, hazards ...Hazard) {
	t.statements = append(t.statements, Statement{
		SQL: sql, Section: rowSection, Reasons: reasons, Hazards: hazards, subjects: []subject{t.subject}, structural: true,
	})
}

func (t *tableScript) last() *Statement { return &t.statements[len(t.statements)-1] }

func (t *tableScript) create(p policy, roles []string) {
	conditions := "USING (" + p.Using + ")"
	if p.Commands == schema.Insert {
		conditions = "WITH CHECK (" + p.Check + ")"
	} else if p.Check != p.Using {
		conditions += "\n    WITH CHECK (" + p.Check + ")"
	}
	t.add(p.reasons, fmt.Sprintf("CREATE POLICY %s ON %s FOR %s TO %s\n    %s",
		sqltext.Ident(p.Name), t.table, p.Command(), wrap(roles, grantee), conditions), TakesLock)
	t.created = append(t.created, p.Name)
	s := t.last()
	s.effect, s.roles = effect{"create a policy FOR " + p.Command() + " on", "table", "for", strings.ReplaceAll(conditions, "\n   ", "")}, p.Roles
}

func (t *tableScript) aim(name string, roles, reasons []string, hazards ...Hazard) {
	t.add(reasons, fmt.Sprintf("ALTER POLICY %s ON %s TO %s", sqltext.Ident(name), t.table, wrap(roles, grantee)), append([]Hazard{TakesLock}, hazards...)...)
}

func (t *tableScript) drop(name, reason string, hazards ...Hazard) {
	t.add([]string{reason}, fmt.Sprintf("DROP POLICY %s ON %s", sqltext.Ident(name), t.table), append([]Hazard{TakesLock}, hazards...)...)
}

func (t *tableScript) dropOutgoing(c *tableChange, e schema.Policy) {
	if slices.ContainsFunc(c.incoming, func(w policy) bool { return w.Name == e.Name }) {
		t.drop(e.Name, "drift: the policy is not as permsync left it")
	} else {
		t.drop(e.Name, "no row gives this policy any more", RemovesAccess)
	}
	t.last().effect = effect{verb: "drop old policies from", noun: "table"}
}

func (t *tableScript) enable() {
	reasons := []string{"the table has its first filter"}
	t.add(reasons, "ALTER TABLE "+t.table.String()+" ENABLE ROW LEVEL SECURITY", TakesLock)
	t.last().effect = effect{verb: "turn row security on for", noun: "table"}
	t.add(reasons, "INSERT INTO permsync.secured_table VALUES ("+sqltext.Literal(regclass(t.table))+") ON CONFLICT DO NOTHING")
}

func (t *tableScript) disable() {
	reasons := []string{"the table's last filter is gone, and permsync was the one that turned row security on"}
	t.add(reasons, "ALTER TABLE "+t.table.String()+" DISABLE ROW LEVEL SECURITY", TakesLock)
	t.last().effect = effect{verb: "turn row security off for", noun: "table"}
	t.add(reasons, "DELETE FROM permsync.secured_table WHERE relation = "+sqltext.Literal(regclass(t.table))+"::regclass")
}

func (t *tableScript) finish() []Statement {
	const mostArguments = 100 // that PostgreSQL lets a call have
	for names := range slices.Chunk(t.created, mostArguments-1) {
		t.add([]string{"lets permsync notice if someone edits the policies"},
			"CALL permsync.seal_policies("+wrap(append([]string{regclass(t.table)}, names...), sqltext.Literal)+")")
	}
	return t.statements
}

// changePolicies makes the whole change at once.
func (p *datastorePlan) changePolicies(c *tableChange) []Statement {
	t := p.script(c.table)
	for _, e := range c.outgoing {
		if !slices.ContainsFunc(c.incoming, func(w policy) bool { return saysTheSame(e, w.Policy) }) {
			t.dropOutgoing(c, e)
		}
	}
	for _, w := range c.incoming {
		switch i := slices.IndexFunc(c.outgoing, func(e schema.Policy) bool { return saysTheSame(e, w.Policy) }); {
		case i < 0:
			t.create(w, w.Roles)
			continue
		case !p.isShared(w) && slices.ContainsFunc(c.outgoing[i].Roles, func(role string) bool { return p.losesPolicy(role, w) }):
			t.aim(w.Name, w.Roles, w.reasons, RemovesAccess)
		default:
			t.aim(w.Name, w.Roles, w.reasons)
		}
		t.last().effect = effect{verb: "change the roles of a policy on", noun: "table"}
	}
	if c.enable {
		t.enable()
	} else if c.disable {
		t.disable()
	}
	return t.finish()
}

func (p *datastorePlan) losesPolicy(role string, w policy) bool {
	return role != p.db.AllProfiles && !slices.Contains(w.Roles, role)
}
