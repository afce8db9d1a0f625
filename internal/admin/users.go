package admin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/modelstore"
)

// UserEdit says what to set in a user's row. What is nil stays as it is.
type UserEdit struct {
	// An empty name or key is stored as NULL.
	Name, Key         *string
	Enabled, External *bool
	// Attributes are set one by one. A nil value removes the attribute.
	Attributes map[string]json.RawMessage
}

// AddUser drafts a new user, with some profiles.
func (a Admin) AddUser(ctx context.Context, code string, edit UserEdit, profiles []string, terms Terms) (*Draft, error) {
	return a.draft(ctx, func(t tables, d *Draft) error {
		if code == "" || strings.TrimSpace(code) != code {
			return errors.New("a user's code cannot be empty, nor start or end with a space")
		}
		existing, err := t.Find(ctx, modelrow.Users, modelrow.Code, code)
		if err != nil {
			return err
		} else if len(existing) > 0 {
			return fmt.Errorf("%s exists already: change it with `permsync user set`, `user enable` or `assign`", existing[0])
		}
		row := modelrow.NewRow(modelrow.Users, modelrow.Values{modelrow.Code: code}).WithDefaults()
		if err := t.edit(ctx, row, edit); err != nil {
			return err
		}
		d.insert(row)
		return t.assign(ctx, d, code, profiles, terms)
	})
}

// EditUsers drafts the same edit for some users.
func (a Admin) EditUsers(ctx context.Context, codes []string, edit UserEdit) (*Draft, error) {
	return a.draft(ctx, func(t tables, d *Draft) error {
		users, err := t.findUsers(ctx, codes)
		if err != nil {
			return err
		}
		for _, old := range users {
			row := old.Clone()
			if err := t.edit(ctx, row, edit); err != nil {
				return err
			}
			d.update(old, row)
		}
		return nil
	})
}

// RemoveUsers drafts the deletion of some users, and of their assignments.
func (a Admin) RemoveUsers(ctx context.Context, codes []string) (*Draft, error) {
	return a.draft(ctx, func(t tables, d *Draft) error {
		users, err := t.findUsers(ctx, codes)
		if err != nil {
			return err
		}
		cascades, err := t.Cascades(ctx, users...)
		d.Changes = append(d.Changes, cascades...)
		for _, user := range users {
			d.delete(user)
		}
		d.noteDroppedRoles()
		return err
	})
}

func (d *Draft) noteDroppedRoles() {
	if codes := d.ownUsers(modelstore.Delete); codes != "" {
		d.note("dropping the role of %s also drops its password, which no undo brings back; `permsync user disable` keeps it", codes)
	}
}

// ownUsers names the users with roles of permsync's making that the draft inserts, or deletes.
func (d *Draft) ownUsers(operation modelstore.Operation) string {
	const few = 5
	var codes []string
	for _, c := range d.Changes {
		if c.Operation == operation && c.Row.Table == modelrow.Users && !c.Row.Get(modelrow.External).True() {
			codes = append(codes, c.Row.Text(modelrow.Code))
		}
	}
	if len(codes) > few {
		return fmt.Sprintf("%s and %d more", strings.Join(codes[:few], ", "), len(codes)-few)
	}
	return strings.Join(codes, ", ")
}

// findUsers drops a user that is named twice.
func (t tables) findUsers(ctx context.Context, codes []string) (users []modelrow.Row, err error) {
	seen := map[string]bool{}
	for _, code := range codes {
		user, err := t.find(ctx, modelrow.Users, code)
		if err != nil {
			return nil, err
		} else if !seen[user.Key()] {
			seen[user.Key()], users = true, append(users, user)
		}
	}
	return users, nil
}

func (t tables) edit(ctx context.Context, row modelrow.Row, edit UserEdit) error {
	for field, text := range map[modelrow.Field]*string{modelrow.FullName: edit.Name, modelrow.UserKey: edit.Key} {
		if text != nil && *text == "" {
			row.Set(field, modelrow.Null())
		} else if text != nil {
			row.Set(field, modelrow.Of(*text))
		}
	}
	for field, flag := range map[modelrow.Field]*bool{modelrow.Enabled: edit.Enabled, modelrow.External: edit.External} {
		if flag != nil {
			row.Set(field, modelrow.Of(strconv.FormatBool(*flag)))
		}
	}
	if len(edit.Attributes) == 0 {
		return nil
	}
	return t.editAttributes(ctx, row, edit.Attributes)
}

// editAttributes has the server merge them, so that the result is spelled as it will be stored.
func (t tables) editAttributes(ctx context.Context, row modelrow.Row, edits map[string]json.RawMessage) error {
	old := row.Get(modelrow.Attributes)
	if !old.Given {
		return errors.New("this login may not read the users' attributes, so it cannot change one and keep the others")
	}
	removed := []string{}
	for name, value := range edits {
		if value == nil {
			removed = append(removed, name)
		}
	}
	added, err := json.Marshal(edits)
	if err != nil {
		return fmt.Errorf("the attributes are not valid JSON: %w", err)
	}
	var merged string
	err = t.QueryRow(ctx, `SELECT (($1::text::jsonb || $2::text::jsonb) - $3::text[])::text`, cmp.Or(old.Text, "{}"), string(added), removed).Scan(&merged)
	if err != nil {
		return fmt.Errorf("setting the attributes: %w", err)
	}
	if old.Valid || merged != "{}" {
		row.Set(modelrow.Attributes, modelrow.Of(merged))
	}
	return nil
}

// plainValue matches the JSON that someone would type for a number, a truth value, a list or quoted text.
// 007 and 1e5 are not among them, so they stay text.
var plainValue = regexp.MustCompile(`(?s)^(-?(0|[1-9]\d*)(\.\d+)?|true|false|[\["{].*)$`)

// ParseAttributes reads NAME=VALUE pairs. With nothing after the sign, a pair removes the attribute.
func ParseAttributes(pairs []string) (map[string]json.RawMessage, error) {
	attributes := map[string]json.RawMessage{}
	for _, pair := range pairs {
		name, value, found := strings.Cut(pair, "=")
		_, repeated := attributes[name]
		switch {
		case !found || name == "":
			return nil, fmt.Errorf("write an attribute as NAME=VALUE, not %q", pair)
		case repeated:
			return nil, fmt.Errorf(`the attribute %s is given twice; write a list as %s='["a", "b"]'`, name, name)
		case name == "login" || name == "key":
			return nil, fmt.Errorf("no filter could read an attribute called %s: that word stands for the user's code or --key", name)
		case value == "":
			attributes[name] = nil
		case !plainValue.MatchString(value):
			attributes[name] = json.RawMessage(modelrow.QuoteJSON(value))
		case json.Valid([]byte(value)):
			attributes[name] = json.RawMessage(value)
		default:
			return nil, fmt.Errorf(`the attribute %s starts as JSON does, but is not valid JSON; write a list as '["a", "b"]'`, name)
		}
	}
	return attributes, nil
}
