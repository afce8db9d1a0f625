package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// peerVariable names an ldap2pg 6 binary to run beside permsync.
const peerVariable = "PERMSYNC_BENCH_LDAP2PG"

// ldap2pgConfig is the workload as static rules, which need no directory server.
func (w *workload) ldap2pgConfig() string {
	var yaml strings.Builder
	fmt.Fprintf(&yaml, `version: 6
postgres:
  databases_query: [app]
  managed_roles_query: SELECT rolname FROM pg_roles WHERE rolname ~ '^(ps_|u[0-9]+$)'
privileges:
  reading: [__usage_on_schemas__, __select_on_all_tables__]
  writing: [__insert_on_all_tables__, __update_on_all_tables__, __delete_on_all_tables__]
rules:
- roles:
  - {name: %s, options: NOLOGIN}
`, rolePrefix+publicProfile)
	for _, p := range w.profiles {
		fmt.Fprintf(&yaml, "  - {name: %s, options: NOLOGIN}\n", p.role())
	}
	for _, u := range w.users {
		fmt.Fprintf(&yaml, "  - {name: %s, options: LOGIN, parents: [%s, %s]}\n", u.code, rolePrefix+publicProfile, roles(u.profiles, nil))
	}
	yaml.WriteString("- grants:\n")
	for _, p := range w.profiles {
		fmt.Fprintf(&yaml, "  - {privilege: reading, role: %s, database: app, schemas: [%s, %s]}\n", p.role(), p.writes, p.reads)
		fmt.Fprintf(&yaml, "  - {privilege: writing, role: %s, database: app, schemas: [%s]}\n", p.role(), p.writes)
	}
	return yaml.String()
}

// peerTimes are whole runs of ldap2pg: the first, one with nothing to do, and one that adds an assignment.
type peerTimes struct{ first, idle, assignment time.Duration }

func (b *bench) runPeer(ctx context.Context, role string) (times peerTimes, err error) {
	s, err := b.newSite(ctx, b.standard)
	if err != nil {
		return times, err
	}
	defer s.close()
	config := filepath.Join(b.scratch, "ldap2pg.yml")
	if err := os.WriteFile(config, []byte(s.ldap2pgConfig()), 0o600); err != nil {
		return times, err
	}
	u := s.users[0]
	for _, run := range []struct {
		took   *time.Duration
		before []string
	}{
		{&times.first, nil},
		{&times.idle, nil},
		{&times.assignment, []string{fmt.Sprintf("SET LOCAL ROLE %s; REVOKE %s FROM %s", role, u.profiles[0].role(), u.code)}},
	} {
		if err := s.exec(ctx, run.before...); err != nil {
			return times, err
		}
		if *run.took, _, err = timed(s.command(ctx, role, b.peer, "--real", "--quiet", "--config", config)); err != nil {
			return times, err
		}
		if err := s.verify(ctx); err != nil {
			return times, fmt.Errorf("after ldap2pg: %w", err)
		}
	}
	return times, nil
}

// besidePeer runs each side once, since ldap2pg's first sync as a non-superuser can take minutes.
func (b *bench) besidePeer(ctx context.Context) (rows []row, err error) {
	var peer peerTimes
	for _, as := range []struct{ role, name string }{{superuser, "a superuser"}, {worker, "a CREATEROLE worker"}} {
		if as.role == worker && b.major < 16 {
			break // there ldap2pg refuses to run without a superuser
		}
		if peer, err = b.runPeer(ctx, as.role); err != nil {
			return nil, err
		}
		first, err := b.firstSync(b.standard, as.role)(ctx)
		if err != nil {
			return nil, err
		}
		rows = append(rows, timeRow("First sync as "+as.name, first, "ldap2pg", peer.first, 0))
	}
	idle, err := b.idle(b.standard)(ctx)
	if err != nil {
		return nil, err
	}
	ours, _, err := b.latencies(ctx, b.standard, assignment(), b.standard.assignments(b.count(200)))
	return append(rows,
		timeRow("Nothing to do", idle, "ldap2pg", peer.idle, 0),
		timeRow("One assignment in force", ours.median(), "ldap2pg", peer.assignment, 0)), err
}
