package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// tableScript collects statements about one table's row security.
type tableScript struct {
	table      *schema.Object
	subject    subject
	statements []Statement
	unsealed   []string
}

func (p *datastorePlan) script(o *schema.Object) *tableScript {
	return &tableScript{table: o, subject: p.policySubject(o)}
}

func (t *tableScript) add(reasons []string, sql string, hazards ...Hazard) {
	t.statements = append(t.statements, Statement{
		SQL: sql, Section: rowSection, Reasons: reasons, Hazards: hazards, subjects: []subject{t.subject}, structural: true,
	})
}

func (t *tableScript) create(p policy, roles []string) {
	command, clause := p.command.String(), "USING"
	switch p.command {
	case objects.RowWise:
		command = "ALL"
	case schema.Insert:
		clause = "WITH CHECK"
	}
	t.add(p.reasons, fmt.Sprintf("CREATE POLICY %s ON %s FOR %s TO %s\n    %s (%s)",
		sqltext.Ident(p.name), t.table, command, wrap(roles, grantee), clause, p.condition), TakesLock)
	t.unsealed = append(t.unsealed, p.name)
}

func (t *tableScript) drop(name, reason string, hazards ...Hazard) {
	t.add([]string{reason}, fmt.Sprintf("DROP POLICY %s ON %s", sqltext.Ident(name), t.table), append([]Hazard{TakesLock}, hazards...)...)
}

func (t *tableScript) dropOutgoing(c *tableChange, e schema.Policy) {
	if slices.ContainsFunc(c.incoming, func(w policy) bool { return w.name == e.Name }) {
		t.drop(e.Name, "drift: the policy is not as permsync left it")
	} else {
		t.drop(e.Name, "no row gives this policy any more", RemovesAccess)
	}
}

func (t *tableScript) enable() {
	reasons := []string{"the table has its first filter"}
	t.add(reasons, "ALTER TABLE "+t.table.String()+" ENABLE ROW LEVEL SECURITY", TakesLock)
	t.add(reasons, "INSERT INTO permsync.secured_table VALUES ("+sqltext.Literal(regclass(t.table))+") ON CONFLICT DO NOTHING")
}

func (t *tableScript) disable() {
	reasons := []string{"the table's last filter is gone, and permsync was the one that turned row security on"}
	t.add(reasons, "ALTER TABLE "+t.table.String()+" DISABLE ROW LEVEL SECURITY", TakesLock)
	t.add(reasons, "DELETE FROM permsync.secured_table WHERE relation = "+sqltext.Literal(regclass(t.table))+"::regclass")
}

func (t *tableScript) finish() []Statement {
	if len(t.unsealed) > 0 {
		t.add([]string{"lets permsync notice if someone edits the policies"},
			"CALL permsync.seal_policies("+wrap(append([]string{regclass(t.table)}, t.unsealed...), sqltext.Literal)+")")
	}
	return t.statements
}

// changePolicies makes the whole change at once.
func (p *datastorePlan) changePolicies(c *tableChange) []Statement {
	t := p.script(c.table)
	for _, e := range c.outgoing {
		t.dropOutgoing(c, e)
	}
	for _, w := range c.incoming {
		t.create(w, w.roles)
	}
	if c.enable {
		t.enable()
	} else if c.disable {
		t.disable()
	}
	return t.finish()
}
