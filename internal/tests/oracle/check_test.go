package oracle

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/sqlgen"
)

// watch finds out what each subject can really do.
func (r *run) watch() {
	// One of them logs in afresh each time: an open session would hide a lost right to connect.
	r.reached["rounds of logins"]++
	if session := r.sessions[r.subjects[r.number%len(r.subjects)]]; session != nil && r.seen != nil && r.isEnabled(session) {
		session.Close()
	}
	r.seen = map[string]access{}
	for _, subject := range r.subjects {
		r.seen[subject] = r.tryAll(subject)
		r.reached["cells of access seen"] += len(r.seen[subject])
	}
}

func (r *run) isEnabled(session *pgtest.Session) bool {
	u, _ := r.w.user(session.Conn.Config().User)
	return u.enabled
}

func (r *run) tryAll(subject string) access {
	for {
		session := r.sessionOf(subject)
		if session == nil {
			return access{}
		}
		found, err := probe(context.Background(), session.Conn, r.w.objects)
		if err != nil && session.Conn.IsClosed() {
			continue // a pass ended the connection
		} else if err != nil {
			r.fail("as %s: %v", subject, err)
		}
		if subject == auditor {
			maps.DeleteFunc(found, func(c cell, _ bool) bool { return c.action != "SELECT" || c.column == "" })
		} else if subject != external && subject != visitor {
			found[cell{action: logIn}] = true
		}
		return found
	}
}

// sessionOf returns nil if the server turns the subject away.
func (r *run) sessionOf(subject string) *pgtest.Session {
	if session := r.sessions[subject]; session != nil && !session.Conn.IsClosed() {
		return session
	}
	login := subject
	if subject == visitor {
		login = gateway
	}
	session, err := r.TryLogin(login, "", pgtest.Database)
	if err == nil && subject == visitor {
		if err = session.Try("SET ROLE " + quoted(visitor)); err != nil {
			session.Close()
		}
	}
	if state := pgtest.SQLState(err); slices.Contains([]string{"28000", "42501", "22023"}, state) {
		return nil
	} else if err != nil {
		r.fail("logging in as %s: %v", subject, err)
	}
	r.sessions[subject] = session
	return session
}

// actorOf is false for a subject who should not get in at all.
func (r *run) actorOf(subject string) (actor, bool) {
	u, _ := r.w.user(subject)
	if u.enabled || subject == visitor {
		return r.w.actorFor(u), true
	}
	return actor{}, slices.Contains(r.w.foreignLogins, subject)
}

// wanted gives what the oracle demands for a subject, and what more it tolerates.
func (r *run) wanted(subject string) (must, may access) {
	if subject == auditor {
		must = access{}
		for _, o := range where(r.w.objects, func(o object) bool { return o.isRelation() && o.name != lateTable().name }) {
			(&world{objects: r.w.objects, profiles: []profile{{super: true}}}).addRows(must, actor{profiles: []string{""}}, o, "SELECT")
		}
		return must, nil
	}
	a, getsIn := r.actorOf(subject)
	if !getsIn {
		return nil, nil
	}
	if must = r.w.accessOf(a); subject != external && subject != visitor {
		must[cell{action: logIn}] = true
	}
	return must, r.w.mayBring(a)
}

func (r *run) checkExact(ran []sqlgen.Transaction, problems []sqlgen.Problem) {
	for _, subject := range r.subjects {
		must, may := r.wanted(subject)
		seen := r.seen[subject]
		if diff := describe(seen, func(c cell) bool { return !must[c] && !may[c] }, must, func(c cell) bool { return !seen[c] }); diff != "" {
			r.fail("%s differs from the model:\n%s\nproblems:\n%s\nafter:\n%s", subject, diff, strings.Join(each(problems, sqlgen.Problem.String), "\n"), printed(ran))
		}
	}
}

// checkBetween checks a moment in the middle of a pass: nobody has what they neither had nor will
// have, and nobody lacks what they had and will have.
func (r *run) checkBetween(before map[string]access, ran []sqlgen.Transaction) {
	for _, subject := range r.subjects {
		must, may := r.wanted(subject)
		had, seen := before[subject], r.seen[subject]
		gained := func(c cell) bool { return !had[c] && !must[c] && !may[c] && !seen[r.w.directly(c)] }
		if diff := describe(seen, gained, must, func(c cell) bool { return had[c] && !seen[c] }); diff != "" {
			r.fail("%s is between neither model:\n%s\nafter:\n%s", subject, diff, printed(ran))
		}
	}
}

func describe(seen access, isExtra func(cell) bool, must access, isMissing func(cell) bool) string {
	rows := map[string][]string{}
	add := func(label string, cells access, picks func(cell) bool) {
		for _, c := range where(slices.Collect(maps.Keys(cells)), picks) {
			key := fmt.Sprintf("  %s %s %q %s", label, c.action, c.object, c.column)
			rows[key] = append(rows[key], string(c.row))
		}
	}
	add("too much:", seen, isExtra)
	add("missing:", must, isMissing)
	return strings.Join(each(slices.Sorted(maps.Keys(rows)), func(key string) string {
		return fmt.Sprintf("%s, rows %q", key, slices.Sorted(slices.Values(rows[key])))
	}), "\n")
}
