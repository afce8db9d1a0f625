package sync

import (
	"slices"
	"testing"
	"time"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

func TestQuickSchedule(t *testing.T) {
	// The database's clock is years from this one, which must not matter.
	start := time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)
	at := func(minutes int) *time.Time { return new(start.Add(time.Duration(minutes) * time.Minute)) }
	state := &sqlgen.State{Now: start, Model: &schema.Model{Users: []schema.User{
		{Code: "ana", Assignments: []schema.Assignment{{From: at(10), Until: at(30)}}},
		{Code: "bob", Assignments: []schema.Assignment{{Until: at(40)}, {From: at(-5), Until: at(20)}}},
		{Code: "eva", Assignments: []schema.Assignment{{}, {Until: at(0)}}},
	}}}
	var s schedule
	s.reset(state)
	check := func(minute, nextIn int, want ...string) {
		t.Helper()
		got := s.due(*at(minute))
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("at minute %d, %v are due, want %v", minute, got, want)
		}
		if next := s.untilNext().Round(time.Minute); next != time.Duration(nextIn)*time.Minute {
			t.Errorf("at minute %d the next is in %s, want %d minutes", minute, next, nextIn)
		}
	}
	applied := func(minute int, users ...string) {
		state.Now = *at(minute)
		s.update(state, users)
	}

	check(0, 10)
	check(10, 0, "ana")
	check(11, 0, "ana") // until a pass has dealt with her
	applied(11, "ana")
	check(12, 8)
	check(35, 0, "ana", "bob")
	applied(35, "ana", "bob")
	check(36, 4)

	state.Model.ReplaceUsers([]string{"bob"}, nil)
	applied(37, "bob")
	check(40, 60) // nothing is left, so it looks again in an hour
}
