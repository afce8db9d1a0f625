package sqlgen

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/suggest"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// Exists fails unless the object and the column of a question exist, and suggests the nearest name.
// Can answers no for what does not exist, which must not pass for a refusal. A label exists if a
// permission names it.
func (t *Target) Exists(q Question) error {
	db := t.resolved.Datastore(cmp.Or(q.Datastore, schema.Main))
	if db == nil || db.Catalog == nil {
		return fmt.Errorf("datastore %q does not exist or cannot be reached", q.Datastore)
	}
	if t.resolved.IsMemberAction(q.Action) {
		if role, _ := t.resolved.FindOutsideRole(q.Object); db.Cluster.Roles[role] == nil {
			return withHint(fmt.Errorf("there is no role %q", role), role, t.state.Model.Settings.OutsideRoles())
		}
		return nil
	}
	action, err := t.resolved.Actions.Find(q.Action)
	if err != nil {
		return err
	}
	var names []string // that stand for no object
	if action.IsLabel() && q.Column == "" {
		names = collect.SortedKeys(db.Labels)
	}
	if slices.ContainsFunc(names, func(label string) bool { return strings.EqualFold(label, strings.TrimSpace(q.Object)) }) {
		return nil
	}
	found, err := findObjects(db, q.Object)
	if err != nil {
		for _, o := range db.Catalog.Objects {
			if o.Origin != schema.System && objects.PrivilegesOf(o.Kind) != 0 {
				names = append(names, o.String())
			}
		}
		return withHint(err, q.Object, names)
	}
	if !slices.ContainsFunc(found, func(o *schema.Object) bool { return action.On(objects.PrivilegesOf(o.Kind)) != 0 }) {
		return fmt.Errorf("%s does not apply to %s %s", action.Name, found[0].Kind, found[0])
	}
	if q.Column == "" {
		return nil
	}
	for _, o := range found {
		if _, err = objects.FindColumn(o, q.Column); err == nil {
			return nil
		}
		names = append(names, collect.Map(o.Columns, func(c schema.Column) string { return c.Name })...)
	}
	return withHint(err, q.Column, names)
}

func findObjects(db *resolve.Datastore, text string) ([]*schema.Object, error) {
	name, err := objects.ParseName(text)
	if err != nil {
		return nil, err
	} else if name.IsPattern() {
		return nil, errors.New("a question is about one object, not a pattern")
	}
	return db.Lookup.Exact(name)
}

func withHint(err error, typed string, names []string) error {
	return fmt.Errorf("%w%s", err, suggest.Hint(typed, slices.Values(names)))
}
