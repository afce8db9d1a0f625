// Package denied sums up who was refused what, from PostgreSQL's csvlog or jsonlog. It knows a refusal
// by its SQLSTATE, so it works in any language of the server, and its memory does not grow with the log.
package denied

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/permsync/permsync/internal/audit/loosename"
)

// mostGroups bounds the memory that a guesser of user names can fill.
const mostGroups = 20_000

// Query selects refusals.
type Query struct {
	User, Object string
	Since, Until time.Time
}

// Refusal is one thing that one user was refused.
type Refusal struct {
	User     string `json:"user"`
	Database string `json:"database"`
	Kind     Kind   `json:"kind"`
	Command  string `json:"command,omitempty"`
	// Object is named as the log names it, without its schema. It is empty unless the server writes English.
	Object  string `json:"object,omitempty"`
	Message string `json:"message"`
}

// Group counts equal refusals. Its times are as the log spells them.
type Group struct {
	Refusal
	Count int    `json:"count"`
	First string `json:"first"`
	Last  string `json:"last"`
}

// Summary is what the logs held.
type Summary struct {
	Records  int      `json:"records"`
	Refusals int      `json:"refusals"`
	Groups   []*Group `json:"groups"` // the most frequent first
	// Ungrouped counts the refusals that are in no group, because there were too many groups.
	Ungrouped int `json:"ungrouped"`
}

// Tally reads logs.
type Tally struct {
	query   Query
	object  loosename.Name
	parser  messageParser
	groups  map[Refusal]*Group
	summary Summary
}

// NewTally returns an empty tally.
func NewTally(q Query) *Tally {
	return &Tally{query: q, object: loosename.Parse(q.Object), parser: newMessageParser(), groups: map[Refusal]*Group{}}
}

// Read adds a log, which may be gzipped, and may end in the middle of a record that is being written.
func (t *Tally) Read(name string, log io.Reader) error {
	line, err := readRecords(log, t.add)
	if err != nil {
		return fmt.Errorf("%s:%d: %w", name, line, err)
	}
	return nil
}

func (t *Tally) add(r record) error {
	t.summary.Records++
	refusal, ok := t.parser.refusal(r)
	if !ok || t.query.User != "" && !strings.EqualFold(t.query.User, r.user) ||
		t.query.Object != "" && (refusal.Object == "" || !t.object.Meets(loosename.Parse(`"`+refusal.Object+`"`))) {
		return nil
	}
	if since, until := t.query.Since, t.query.Until; !since.IsZero() || !until.IsZero() {
		if at, err := parseTime(r.time); err != nil || at.Before(since) || !until.IsZero() && !at.Before(until) {
			return err
		}
	}
	t.summary.Refusals++
	g := t.groups[refusal]
	if g == nil && len(t.groups) == mostGroups {
		t.summary.Ungrouped++
		return nil
	} else if g == nil {
		g = &Group{Refusal: refusal, First: r.time}
		t.groups[refusal] = g
	}
	g.Count, g.First, g.Last = g.Count+1, min(g.First, r.time), max(g.Last, r.time)
	return nil
}

// Summary returns the groups, at most limit of them unless that is 0.
func (t *Tally) Summary(limit int) Summary {
	s := t.summary
	s.Groups = make([]*Group, 0, len(t.groups))
	for _, g := range t.groups {
		s.Groups = append(s.Groups, g)
	}
	slices.SortFunc(s.Groups, func(a, b *Group) int {
		return cmp.Or(b.Count-a.Count, strings.Compare(a.User, b.User), strings.Compare(a.Database, b.Database),
			strings.Compare(a.Message, b.Message), strings.Compare(a.Command, b.Command))
	})
	if limit > 0 && len(s.Groups) > limit {
		for _, g := range s.Groups[limit:] {
			s.Ungrouped += g.Count
		}
		s.Groups = s.Groups[:limit]
	}
	return s
}

// parseTime knows a zone's abbreviation only if it is the local one: the same letters name several zones.
func parseTime(text string) (time.Time, error) {
	const layout = "2006-01-02 15:04:05.000 "
	for _, offset := range []string{"-07", "-0700"} {
		if at, err := time.Parse(layout+offset, text); err == nil {
			return at, nil
		}
	}
	at, err := time.ParseInLocation(layout+"MST", text, time.Local)
	if zone, _ := at.Zone(); err != nil || at.Location() != time.Local && zone != "UTC" && zone != "GMT" {
		return at, fmt.Errorf("cannot tell when %q is: set TZ to the server's log_timezone", text)
	}
	return at, nil
}
