package main

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
)

// bench measures on one version of PostgreSQL.
type bench struct {
	settings
	major           int
	standard, large *workload
	tenants         *workload // the standard one with a fixed filter on every table
	shared          map[*workload]*site
}

func newBench(s settings, major int) *bench {
	standard := newWorkload(s.scale)
	return &bench{
		settings: s, major: major, standard: standard, large: newWorkload(10 * s.scale), tenants: standard.with(byTenant), shared: map[*workload]*site{},
	}
}

// measure takes the measurements of one figure.
type measure func(context.Context) ([]row, error)

type figure struct {
	name    string
	measure measure
}

const (
	floorName    = "the least SQL through psql"
	standardName = "the standard workload"
)

func (b *bench) figures() []figure {
	std, large, floor := b.standard, b.large, b.floorOf(b.standard)
	all := []figure{
		{"floor", b.compare("The least SQL as one message", b.floorAtOnce, floorName, floor, 0)},
		{"first-superuser", b.compare("First sync as a superuser", b.firstSync(std, superuser), floorName, floor, 1.3)},
		{"first-worker", b.compare("First sync as a CREATEROLE worker", b.firstSync(std, worker), floorName, floor, 2)},
		{"idle", b.compare("`reconcile` with nothing to do", b.idle(std), floorName, floor, 0.15)},
		{"assignment", b.oneAssignment},
		{"user", b.oneChange("A new user with a profile", newUser(), std.newUsers)},
		{"permission", b.oneChange("A permission on one table", newPermission(), std.newPermissions)},
		{"burst", b.manyAssignments},
		{"filters", b.filters},
		{"filter-operators", b.filterOperators},
		{"filter-visible", b.visible},
		{"login", b.login},
		{"gateway", b.gateway},
		{"memory", b.memory("Peak memory", std, 60)},
		{"flat", b.flatness},
		{"large-first", b.compare("Ten times: first sync", b.firstSync(large, worker), standardName, b.firstSync(std, worker), 12)},
		{"large-idle", b.compare("Ten times: nothing to do", b.idle(large), standardName, b.idle(std), 12)},
		{"large-assignment", b.largeAssignment},
		{"large-memory", b.memory("Ten times: peak memory", large, 300)},
	}
	all = append(all, b.tenantFigures()...)
	if b.peer != "" {
		all = append(all, figure{"ldap2pg", b.besidePeer})
	}
	return all
}

func names(figures []figure) string {
	var all []string
	for _, f := range figures {
		all = append(all, f.name)
	}
	return strings.Join(all, ", ")
}

// choose keeps the figures that match a list of patterns. A pattern that matches none is a mistake.
func choose(all []figure, patterns string) (chosen []figure, err error) {
	for pattern := range strings.SplitSeq(patterns, ",") {
		matching := slices.DeleteFunc(slices.Clone(all), func(f figure) bool {
			matches, _ := path.Match(strings.TrimSpace(pattern), f.name) // a malformed pattern matches nothing
			return !matches
		})
		if len(matching) == 0 {
			return nil, fmt.Errorf("no figure matches %q; there are %s, and ldap2pg when %s is set", pattern, names(all), peerVariable)
		}
		chosen = append(chosen, matching...)
	}
	return chosen, nil
}

// count shrinks a number of samples along with a workload below the standard one.
func (b *bench) count(n int) int { return scaled(n, min(b.scale, 1), 5) }

// sharedSite is a synced site for the figures that leave it as they found it.
func (b *bench) sharedSite(ctx context.Context, w *workload) (*site, error) {
	if s := b.shared[w]; s != nil {
		return s, nil
	}
	s, err := b.syncedSite(ctx, w)
	if err != nil {
		return nil, err
	}
	b.shared[w] = s
	return s, s.verify(ctx)
}

func (b *bench) closeShared() {
	for _, s := range b.shared {
		s.close()
	}
	clear(b.shared)
}
