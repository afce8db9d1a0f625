package sync

import (
	"cmp"
	"maps"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// revocations is what the lane has to do in one datastore.
type revocations struct {
	memberships []heldRole
	barred      []barredUser // they lose the login
	losers      []string     // the logins that lose a membership
	withdrawals []withdrawal
}

type barredUser struct{ name, keeper string }

// step is statements that can commit without the others.
type step struct {
	statements  []sqlgen.Statement
	otherwise   []sqlgen.Statement // to run if those fail
	afterCommit bool               // it must not share the others' transaction
}

const laneReason = "a user was disabled or deleted, or lost an assignment; this does not wait for the pass that is running"

func laneStatement(section, sql string, hazards ...sqlgen.Hazard) sqlgen.Statement {
	return sqlgen.Statement{SQL: sql, Section: section, Reasons: []string{laneReason}, Hazards: hazards}
}

// steps spells the revocations for one server.
func (r revocations) steps(server schema.Server) (steps []step) {
	// On 16+ only its grantor can revoke a membership, and only its keeper can alter a role.
	as := func(role string, s sqlgen.Statement) step {
		if server.Major < 16 || server.Superuser || role == "" || role == server.Worker {
			return step{statements: []sqlgen.Statement{s}}
		}
		setRole := func(role string) sqlgen.Statement {
			return laneStatement(s.Section, "SET LOCAL ROLE "+sqltext.Ident(role))
		}
		return step{statements: []sqlgen.Statement{setRole(role), s, setRole(server.Worker)}}
	}

	type key struct{ role, grantor string }
	members := map[key][]string{}
	for _, h := range r.memberships {
		members[key{h.role, h.grantor}] = append(members[key{h.role, h.grantor}], h.member)
	}
	for _, k := range slices.SortedFunc(maps.Keys(members), func(a, b key) int { return cmp.Or(cmp.Compare(a.role, b.role), cmp.Compare(a.grantor, b.grantor)) }) {
		sql := "REVOKE " + sqltext.Ident(k.role) + " FROM " + sqltext.Idents(members[k])
		if server.Major >= 16 && server.Superuser {
			sql += " GRANTED BY " + sqltext.Ident(k.grantor)
		}
		steps = append(steps, as(k.grantor, laneStatement(membershipSection, sql, sqlgen.RemovesAccess)))
	}
	var evicted []string
	for _, u := range r.barred {
		steps, evicted = append(steps, as(u.keeper, laneStatement(roleSection, "ALTER ROLE "+sqltext.Ident(u.name)+" NOLOGIN", sqlgen.RemovesAccess))), append(evicted, u.name)
	}
	if len(r.memberships) > 0 {
		steps = append(steps, flushStep())
	}
	if server.Major < 16 { // there a connection that has switched to a profile keeps it after REVOKE
		evicted = append(evicted, r.losers...)
	}
	if len(evicted) == 0 {
		return steps
	}
	queue := "INSERT INTO permsync.eviction SELECT unnest(ARRAY[" + sqltext.Literals(evicted) + "]) ON CONFLICT DO NOTHING"
	return append(steps,
		step{statements: []sqlgen.Statement{laneStatement(bookkeepingSection, queue)}},
		step{statements: []sqlgen.Statement{laneStatement(roleSection, "CALL permsync.evict()", sqlgen.EndsConnections)}, afterCommit: true})
}

// flushStep makes open connections drop the plans that they made under the former memberships, as a
// pass does. If it cannot, it leaves that to the pass.
func flushStep() step {
	return step{
		statements: []sqlgen.Statement{
			laneStatement(bookkeepingSection, `CREATE SCHEMA "permsync:lane"`), laneStatement(bookkeepingSection, `DROP SCHEMA "permsync:lane"`),
		},
		otherwise: []sqlgen.Statement{laneStatement(bookkeepingSection, "UPDATE permsync.installation SET flush_owed = true")},
	}
}
