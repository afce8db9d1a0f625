package admin

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/schema"
)

// Assign drafts giving a user some profiles. Where the user has one already, the terms replace its
// period, so an assignment that has ended is renewed.
func (a Admin) Assign(ctx context.Context, user string, profiles []string, terms Terms) (*Draft, error) {
	return a.draft(ctx, func(t tables, d *Draft) error {
		code, err := t.spell(ctx, modelrow.Users, user)
		if err != nil {
			return err
		}
		users, err := t.Find(ctx, modelrow.Users, modelrow.Code, code)
		if err != nil {
			return err
		} else if len(users) > 0 && users[0].Text(modelrow.Enabled) == "false" {
			d.note("%s is disabled, and holds no profile until `permsync user enable`", users[0])
		}
		return t.assign(ctx, d, code, profiles, terms)
	})
}

func (t tables) assign(ctx context.Context, d *Draft, user string, profiles []string, terms Terms) (err error) {
	if len(profiles) == 0 {
		if terms.limitsAssignment() {
			return errors.New("a period or a datastore belongs to an assignment: name a profile too")
		}
		return nil
	}
	datastore := schema.Main
	if terms.Datastore != "" {
		if datastore, err = t.spell(ctx, modelrow.Datastores, terms.Datastore); err != nil {
			return err
		}
	}
	span, err := t.period(ctx, d, terms)
	if err != nil {
		return err
	}
	held, err := t.Find(ctx, modelrow.Assignments, modelrow.User, user)
	if err != nil {
		return err
	}
	if profiles, err = t.spellProfiles(ctx, profiles); err != nil {
		return err
	}
	for _, profile := range profiles {
		if i := slices.IndexFunc(held, isAssignment(profile, datastore)); i >= 0 {
			d.renew(held[i], span)
		} else {
			row := modelrow.NewRow(modelrow.Assignments, modelrow.Values{modelrow.User: user, modelrow.Profile: profile, modelrow.Datastore: datastore})
			row.Set(modelrow.From, span.from)
			row.Set(modelrow.Until, span.until)
			d.insert(row)
		}
	}
	return nil
}

func (d *Draft) renew(old modelrow.Row, span period) {
	row, state := old.Clone(), stateOf(old, span.now)
	// An assignment that is in force keeps its start, unless another is given.
	if span.from.Valid || state != Current {
		row.Set(modelrow.From, span.from)
	}
	row.Set(modelrow.Until, span.until)
	switch end := old.Get(modelrow.Until); {
	case state == Ended:
		d.note("%s had ended at %s, and is renewed", old, end.Text)
	case end.Valid && !span.until.Valid:
		d.note("%s was to end at %s, and now has no end", old, end.Text)
	}
	d.update(old, row)
}

func (t tables) spellProfiles(ctx context.Context, typed []string) (codes []string, err error) {
	for _, profile := range typed {
		code, err := t.spell(ctx, modelrow.Profiles, profile)
		if err != nil {
			return nil, err
		} else if !slices.Contains(codes, code) {
			codes = append(codes, code)
		}
	}
	return codes, nil
}

// isAssignment matches those of a profile in a datastore, or in any if none is named.
func isAssignment(profile, datastore string) func(modelrow.Row) bool {
	return func(r modelrow.Row) bool {
		here := r.Text(modelrow.Datastore)
		return strings.EqualFold(r.Text(modelrow.Profile), profile) && strings.EqualFold(here, cmp.Or(datastore, here))
	}
}

// Unassign drafts taking some profiles from a user, in every datastore unless the terms name one. If the
// terms have an end, the assignments get that end in place of being deleted; it never prolongs one.
func (a Admin) Unassign(ctx context.Context, user string, profiles []string, terms Terms) (*Draft, error) {
	return a.draft(ctx, func(t tables, d *Draft) error {
		if !t.Reads(modelrow.Assignments) {
			return errors.New("this login may not read permsync.usuario_perfiles")
		}
		user, err := t.spell(ctx, modelrow.Users, user)
		if err == nil && terms.Datastore != "" {
			terms.Datastore, err = t.spell(ctx, modelrow.Datastores, terms.Datastore)
		}
		if err == nil {
			profiles, err = t.spellProfiles(ctx, profiles)
		}
		if err != nil {
			return err
		}
		span, err := t.period(ctx, d, terms)
		if err != nil {
			return err
		}
		return t.unassign(ctx, d, user, profiles, terms.Datastore, span)
	})
}

func (t tables) unassign(ctx context.Context, d *Draft, user string, profiles []string, datastore string, span period) error {
	kept, err := t.Find(ctx, modelrow.Assignments, modelrow.User, user)
	if err != nil {
		return err
	}
	for _, profile := range profiles {
		matches := isAssignment(profile, datastore)
		if !slices.ContainsFunc(kept, matches) {
			d.note("user %s has no assignment of %s%s", user, profile, t.visibly(modelrow.Assignments))
		}
		for _, row := range kept {
			if matches(row) {
				d.end(row, span.until)
			}
		}
		kept = slices.DeleteFunc(kept, matches)
	}
	return t.noteOtherWays(ctx, d, user, profiles, slices.DeleteFunc(kept, func(r modelrow.Row) bool { return stateOf(r, span.now) == Ended }))
}

// end deletes an assignment, or makes it end no later than a moment.
func (d *Draft) end(old modelrow.Row, until modelrow.Cell) {
	from, end := old.Get(modelrow.From), old.Get(modelrow.Until)
	switch {
	case !until.Valid, from.Valid && !from.Instant().Before(until.Instant()):
		d.delete(old)
	case !end.Valid || end.Instant().After(until.Instant()):
		row := old.Clone()
		row.Set(modelrow.Until, until)
		d.update(old, row)
	}
}

// noteOtherWays says so if the user goes on holding a profile, as far as the login can see.
func (t tables) noteOtherWays(ctx context.Context, d *Draft, user string, profiles []string, kept []modelrow.Row) error {
	for _, profile := range profiles {
		// Whoever holds one of these holds the profile.
		holders := []string{profile}
		for next := holders; len(next) > 0; {
			inclusions, err := t.Find(ctx, modelrow.Inclusions, modelrow.Included, next...)
			if err != nil {
				return err
			}
			next = nil
			for _, r := range inclusions {
				if code := r.Text(modelrow.Profile); !slices.Contains(holders, code) {
					holders, next = append(holders, code), append(next, code)
				}
			}
		}
		rows, err := t.Find(ctx, modelrow.Profiles, modelrow.Code, holders...)
		if err != nil {
			return err
		}
		for _, p := range rows {
			switch code := p.Text(modelrow.Code); {
			case p.Get(modelrow.Public).True() || p.Get(modelrow.Anonymous).True():
				d.note("user %s still holds %s, because every user holds %s", user, profile, code)
			case code != profile && slices.ContainsFunc(kept, isAssignment(code, "")):
				d.note("user %s still holds %s, because %s includes it", user, profile, code)
			}
		}
	}
	return nil
}

// AssignmentState says where an assignment is in its period.
type AssignmentState string

// The states of an assignment.
const (
	Current AssignmentState = "current"
	Future  AssignmentState = "future"
	Ended   AssignmentState = "ended"
)

func stateOf(assignment modelrow.Row, now time.Time) AssignmentState {
	switch from, until := assignment.Get(modelrow.From), assignment.Get(modelrow.Until); {
	case until.Valid && !until.Instant().After(now):
		return Ended
	case from.Valid && from.Instant().After(now):
		return Future
	}
	return Current
}
