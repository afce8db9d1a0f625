package oracle

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

// pooled is the subject that a gateway switches to ana.
const pooled = "ana, through the gateway"

// roleOf names the role that a subject's statements run as.
func roleOf(subject string) string {
	if subject == pooled {
		return "ana"
	}
	return subject
}

func usesGateway(subject string) bool { return subject == visitor || subject == pooled }

// isManagedLogin is true of the subjects whose logins permsync creates.
func isManagedLogin(subject string) bool {
	return subject != external && slices.Contains(logins(), subject)
}

// watch finds out what each subject can really do. The worker's lane for revocations does not hold
// still with the pass, so a round during which roles changed is repeated.
func (r *run) watch() {
	r.reached["rounds of probes"]++
	r.rounds++
	for before := r.readRoles(); ; {
		var failure error
		r.seen = map[string]access{}
		for i, subject := range r.subjects {
			found, err := r.tryAll(subject, r.rounds+5*i)
			r.seen[subject], failure = found, errors.Join(failure, err)
			r.reached["cells of access seen"] += len(found)
		}
		if after := r.readRoles(); after != before {
			before = after
			clear(r.probers)
			continue
		}
		r.check(failure)
		return
	}
}

// readRoles notes who may log in, and returns a text that changes with any role or membership.
func (r *run) readRoles() (version string) {
	r.check(r.admin.Conn.QueryRow(context.Background(), `
		SELECT array_agg(rolname::text) FILTER (WHERE rolcanlogin AND has_database_privilege(oid, 'app', 'CONNECT')),
		       concat(sum(xmin::text::bigint), ' ', (SELECT sum(xmin::text::bigint) FROM pg_auth_members))
		FROM pg_authid`, pgx.QueryExecModeCacheStatement).Scan(&r.admitted, &version))
	return version
}

func (r *run) tryAll(subject string, turn int) (access, error) {
	for {
		session := r.sessionOf(subject)
		if session == nil {
			return access{}, nil
		}
		p, err := probe(session.Conn, r.w.objects, turn, r.lastProber(subject, turn))
		r.probers[subject] = p
		if err != nil && session.Conn.IsClosed() {
			continue // a pass ended the connection
		} else if err != nil {
			return nil, fmt.Errorf("as %s: %w", subject, err)
		}
		found := p.found
		if subject == auditor {
			maps.DeleteFunc(found, func(c cell, _ bool) bool { return c.action != "SELECT" || c.column == "" })
		} else if isManagedLogin(subject) {
			found[cell{action: logIn}] = true
		}
		return found, nil
	}
}

// lastProber is nil if all must be tried again: when the step changes tables or the subject's values, and in turn.
func (r *run) lastProber(subject string, turn int) *prober {
	now, _ := r.w.user(roleOf(subject))
	before, _ := r.settled.user(roleOf(subject))
	if r.isDirect || turn%7 == 0 || !reflect.DeepEqual(now, before) {
		return nil
	}
	return r.probers[subject]
}

// sessionOf returns nil if the server turns the subject away.
func (r *run) sessionOf(subject string) *pgtest.Session {
	if !usesGateway(subject) {
		return r.connect(subject)
	}
	session := r.connect(gateway)
	if session == nil {
		return nil
	}
	err := session.Try("SET ROLE " + quoted(roleOf(subject)))
	if err != nil && session.Conn.IsClosed() {
		return r.sessionOf(subject)
	} else if r.isRefusal(err) {
		return nil
	}
	return session
}

// connect keeps sessions open from step to step, because a login costs more than a round of probes.
// It logs in again when an open session would hide a lost right to connect, and now and then regardless.
func (r *run) connect(login string) *pgtest.Session {
	u, _ := r.w.user(login)
	isAdmitted, hasTurn := slices.Contains(r.admitted, login), r.rounds%20 == 0 && login == logins()[r.rounds/20%len(logins())]
	if session := r.sessions[login]; session != nil && !session.Conn.IsClosed() {
		if !u.enabled || isAdmitted && !hasTurn { // the worker, not the test, must end a disabled user's session
			return session
		}
		session.Close()
	} else if !isAdmitted && !hasTurn {
		return nil
	}
	session, err := r.TryLogin(login, "", pgtest.Database)
	if r.reached["logins"]++; r.isRefusal(err) {
		return nil
	}
	r.sessions[login] = session
	return session
}

// isRefusal fails the test on any other error.
func (r *run) isRefusal(err error) bool {
	const noSuchLogin, notAllowed, noSuchRole = "28000", "42501", "22023"
	if err != nil && !slices.Contains([]string{noSuchLogin, notAllowed, noSuchRole}, pgtest.SQLState(err)) {
		r.fail("logging in: %v", err)
	}
	return err != nil
}

// actorOf is false for a subject who should not get in at all.
func (w *world) actorOf(subject string) (actor, bool) {
	u, _ := w.user(roleOf(subject))
	if u.enabled || subject == visitor {
		return w.actorFor(u), true
	}
	return actor{}, slices.Contains(w.foreignLogins, subject)
}

// bounds is what the oracle demands for a subject, and what more it tolerates.
type bounds struct{ must, may access }

func (b bounds) allows(c cell) bool { return b.must[c] || b.may[c] }

func isAudited(o object) bool { return o.isRelation() && !o.offLimits && o.name != lateTable().name }

func (w *world) boundsOf(subject string) bounds {
	if subject == auditor {
		must, everything := access{}, &world{objects: w.objects, profiles: []profile{{super: true}}}
		for _, o := range where(w.objects, isAudited) {
			everything.addRows(must, actor{profiles: []string{""}}, o, "SELECT")
		}
		return bounds{must: must}
	}
	a, getsIn := w.actorOf(subject)
	if !getsIn {
		return bounds{}
	}
	b := bounds{w.accessOf(a), w.mayBring(a)}
	if isManagedLogin(subject) {
		b.must[cell{action: logIn}] = true
	}
	return b
}

func (r *run) boundsIn(w world) map[string]bounds {
	all := map[string]bounds{}
	w.closed = r.w.closed
	for _, subject := range r.subjects {
		all[subject] = w.boundsOf(subject)
	}
	return all
}
