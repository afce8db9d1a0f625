package admin

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// User is a user as the login sees it. What the login may not read is left out.
type User struct {
	Code        string          `json:"code"`
	Name        string          `json:"name,omitempty"`
	Key         string          `json:"key,omitempty"`
	Attributes  json.RawMessage `json:"attributes,omitempty"`
	Enabled     *bool           `json:"enabled,omitempty"`
	External    bool            `json:"external"`
	Datastore   string          `json:"datastore,omitempty"`
	Assignments []Assignment    `json:"assignments"` // oldest first
}

// Assignment is a profile of a user. Its bounds are in ISO 8601, in UTC.
type Assignment struct {
	Profile   string          `json:"profile"`
	Datastore string          `json:"datastore"`
	From      string          `json:"from,omitempty"`
	Until     string          `json:"until,omitempty"`
	State     AssignmentState `json:"state"`
}

// UserQuery chooses users. Its conditions add up.
type UserQuery struct {
	Search     string   // part of the code or the name, in any case
	Profiles   []string // each is assigned, and the assignment has not ended
	Attributes map[string]json.RawMessage
	Enabled    *bool
	After      string // only the codes that sort after this one, for paging
	Limit      int    // 0 for all
}

// User returns one user.
func (a Admin) User(ctx context.Context, code string) (user User, err error) {
	err = a.read(ctx, func(t tables) error {
		row, err := t.find(ctx, modelrow.Users, code)
		if err != nil {
			return err
		}
		return t.describeUsers(ctx, []modelrow.Row{row}, func(u User) error { user = u; return nil })
	})
	return user, err
}

// EachUser calls visit for the chosen users, in the order of their codes. It holds only a page of them at a time.
func (a Admin) EachUser(ctx context.Context, q UserQuery, visit func(User) error) error {
	const pageSize = 1000
	return a.read(ctx, func(t tables) error {
		where, args, err := t.userCondition(ctx, q)
		if err != nil {
			return err
		}
		for seen := 0; ; {
			size := pageSize
			if q.Limit > 0 {
				size = min(size, q.Limit-seen)
			}
			page := fmt.Sprintf("WHERE %s AND fcodigo > $%d ORDER BY usuario.fcodigo LIMIT %d", where, len(args)+1, size)
			rows, err := t.Select(ctx, modelrow.Users, page, append(slices.Clip(args), q.After)...)
			if err == nil {
				err = t.describeUsers(ctx, rows, visit)
			}
			if err != nil || len(rows) < pageSize {
				return err
			}
			seen, q.After = seen+len(rows), rows[len(rows)-1].Text(modelrow.Code)
		}
	})
}

// CountUsers counts the chosen users, whatever the query's page.
func (a Admin) CountUsers(ctx context.Context, q UserQuery) (count int, err error) {
	err = a.read(ctx, func(t tables) error {
		where, args, err := t.userCondition(ctx, q)
		if err != nil {
			return err
		}
		if err := t.QueryRow(ctx, "SELECT count(*) FROM permsync.usuario WHERE "+where, args...).Scan(&count); err != nil {
			return fmt.Errorf("counting the users: %w", err)
		}
		return nil
	})
	return count, err
}

func (t tables) userCondition(ctx context.Context, q UserQuery) (where string, args []any, err error) {
	conditions := []string{"true"}
	bind := func(value string) string {
		args = append(args, value)
		return fmt.Sprintf("$%d::text", len(args))
	}
	if q.Search != "" {
		text := "fcodigo"
		if t.Reads(modelrow.Users, modelrow.FullName) {
			text = "concat(fcodigo, E'\\n', fnombre)"
		}
		conditions = append(conditions, fmt.Sprintf("strpos(lower(%s), lower(%s)) > 0", text, bind(q.Search)))
	}
	if q.Enabled != nil {
		conditions = append(conditions, fmt.Sprintf("fhabilitado = %t", *q.Enabled))
	}
	profiles, err := t.spellProfiles(ctx, q.Profiles)
	for _, profile := range profiles {
		conditions = append(conditions, fmt.Sprintf(
			"fcodigo IN (SELECT fusuario FROM permsync.usuario_perfiles WHERE fperfil = %s AND (fhasta <= now()) IS NOT TRUE)", bind(profile)))
	}
	for _, name := range slices.Sorted(maps.Keys(q.Attributes)) {
		key := bind(name)
		if q.Attributes[name] == nil {
			conditions = append(conditions, fmt.Sprintf("fatributos ->> %s IS NULL", key))
			continue
		}
		// 2 and "2" are the same to a filter, and a list has each of its items.
		value := bind(string(q.Attributes[name])) + "::jsonb"
		conditions = append(conditions, fmt.Sprintf("(fatributos ->> %[1]s = %[2]s #>> '{}' OR fatributos -> %[1]s @> %[2]s)", key, value))
	}
	return strings.Join(conditions, " AND "), args, err
}

func (t tables) describeUsers(ctx context.Context, rows []modelrow.Row, visit func(User) error) error {
	var codes []string
	for _, r := range rows {
		codes = append(codes, r.Text(modelrow.Code))
	}
	var now time.Time
	if err := t.QueryRow(ctx, `SELECT now()`).Scan(&now); err != nil {
		return fmt.Errorf("reading the clock: %w", err)
	}
	assigned, err := t.Find(ctx, modelrow.Assignments, modelrow.User, codes...)
	if err != nil {
		return err
	}
	byUser := map[string][]Assignment{}
	for _, r := range assigned {
		user := r.Text(modelrow.User)
		byUser[user] = append(byUser[user], Assignment{
			r.Text(modelrow.Profile), r.Text(modelrow.Datastore), r.Text(modelrow.From), r.Text(modelrow.Until), stateOf(r, now),
		})
	}
	for i, r := range rows {
		u := User{
			Code: codes[i], Name: r.Text(modelrow.FullName), Key: r.Text(modelrow.UserKey), Attributes: json.RawMessage(r.Text(modelrow.Attributes)),
			External: r.Get(modelrow.External).True(), Datastore: r.Text(modelrow.Datastore), Assignments: append([]Assignment{}, byUser[codes[i]]...),
		}
		if enabled := r.Get(modelrow.Enabled); enabled.Given {
			u.Enabled = new(enabled.True())
		}
		if err := visit(u); err != nil {
			return err
		}
	}
	return nil
}
