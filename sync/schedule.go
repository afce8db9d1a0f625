package sync

import (
	"time"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// schedule knows when each user's next assignment begins or ends, by the database's clock.
type schedule struct {
	next  map[string]time.Time
	first time.Time     // no later than the earliest of next; zero if there is none
	skew  time.Duration // how far the database's clock is ahead of this one
}

func (s *schedule) reset(state *sqlgen.State) {
	s.next, s.first = map[string]time.Time{}, time.Time{}
	for i := range state.Model.Users {
		s.add(&state.Model.Users[i], state.Now)
	}
}

func (s *schedule) update(state *sqlgen.State, users []string) {
	for _, code := range users {
		delete(s.next, code)
		if u := state.Model.User(code); u != nil {
			s.add(u, state.Now)
		}
	}
}

func (s *schedule) add(u *schema.User, now time.Time) {
	for _, a := range u.Assignments {
		for _, bound := range []*time.Time{a.From, a.Until} {
			if known, ok := s.next[u.Code]; bound != nil && bound.After(now) && (!ok || bound.Before(known)) {
				s.next[u.Code] = *bound
				s.note(*bound)
			}
		}
	}
}

func (s *schedule) note(at time.Time) {
	if s.first.IsZero() || at.Before(s.first) {
		s.first = at
	}
}

// due lists the users whose moment has come. They stay due until update.
func (s *schedule) due(now time.Time) (users []string) {
	s.skew = time.Until(now)
	if s.first.IsZero() || now.Before(s.first) {
		return nil
	}
	s.first = time.Time{}
	for code, at := range s.next {
		if s.note(at); !at.After(now) {
			users = append(users, code)
		}
	}
	return users
}

func (s *schedule) untilNext() time.Duration {
	if s.first.IsZero() {
		return time.Hour
	}
	return max(min(time.Until(s.first.Add(-s.skew)), time.Hour), 0)
}
