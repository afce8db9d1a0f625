package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/permsync/permsync/internal/audit/history"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/modelstore"
)

// Undo drafts the reverse of one transaction of the history, cascades included. Rows come back with
// their ids, and so in their order. It refuses if a later change has touched what the transaction did.
func (a Admin) Undo(ctx context.Context, number int64) (*Draft, error) {
	return a.draft(ctx, func(t tables, d *Draft) error {
		tx, err := history.Find(ctx, t.Conn(), number)
		if err != nil {
			return err
		}
		if err := t.reverse(ctx, d, tx); err != nil {
			return fmt.Errorf("transaction %d cannot be undone: %w", tx.ID, err)
		}
		if conflicts, found := errors.AsType[modelstore.Conflicts](t.Verify(ctx, d.Changes)); found {
			return t.explainConflicts(ctx, tx, conflicts)
		}
		if codes := d.ownUsers(modelstore.Insert); codes != "" {
			d.note("undo cannot bring back a dropped role's password: set that of %s with `permsync passwd`", codes)
		}
		if tx.MayLackRows {
			d.note("this login reads the history through a filter, so only the changes that it sees are undone")
		}
		d.noteDroppedRoles()
		return nil
	})
}

func (t tables) reverse(ctx context.Context, d *Draft, tx *history.Transaction) error {
	byTable := map[string][]history.Change{}
	for _, c := range tx.Changes {
		switch c.Operation {
		case "TRUNCATE":
			return fmt.Errorf("it truncated permsync.%s, and the history does not have the rows that were there; import an export in its place", c.Table)
		case "PASSWORD":
			d.note("undo cannot bring back the password that %s had before: set one with `permsync passwd`", c.New.Text(string(modelrow.Code)))
		default:
			byTable[c.Table] = append(byTable[c.Table], c)
		}
	}
	if len(byTable) == 0 {
		return errors.New("it only set a password, and the one before is kept nowhere")
	}
	for _, table := range modelrow.All() {
		if len(byTable[table.Name()]) == 0 {
			continue
		}
		rows, err := t.netEffect(ctx, table, byTable[table.Name()])
		if err != nil {
			return err
		}
		for _, r := range rows {
			d.restore(r)
		}
	}
	modelstore.InWritingOrder(d.Changes)
	return nil
}

// netRow is a row as a transaction found it and as it left it; nil where it did not exist.
type netRow struct{ found, left *modelrow.Row }

// netEffect follows each row through a transaction's changes to one table. A changed key counts as one
// row deleted and another inserted, which is also what it means for a user's role.
func (t tables) netEffect(ctx context.Context, table modelrow.Table, changes []history.Change) (net []*netRow, err error) {
	var versions []history.Version
	for _, c := range changes {
		versions = append(versions, c.Versions()...)
	}
	rows, err := t.parseVersions(ctx, table, versions)
	if err != nil {
		return nil, err
	}
	byIdentity := map[string]*netRow{}
	for i, version := range versions {
		row, identity := &rows[i], modelstore.Identity(rows[i])
		if byIdentity[identity] == nil {
			byIdentity[identity] = &netRow{}
			if net = append(net, byIdentity[identity]); version.IsOld {
				byIdentity[identity].found = row
			}
		}
		if version.IsOld {
			row = nil
		}
		byIdentity[identity].left = row
	}
	return net, nil
}

func (t tables) parseVersions(ctx context.Context, table modelrow.Table, versions []history.Version) ([]modelrow.Row, error) {
	objects := make([]string, len(versions))
	for i, version := range versions {
		objects[i] = version.Row.JSON()
	}
	rows, err := t.FromJSON(ctx, table, objects)
	for i, row := range rows {
		for _, column := range table.Columns() {
			if slices.Contains(versions[i].JSONNulls, string(column.Field)) {
				row.Set(column.Field, modelrow.Of("null"))
			}
		}
		// The history of schema version 1 does not mark JSON's null, but a fixed filter could hold no other.
		if table == modelrow.Restrictions && !row.HasFilter() {
			row.Set(modelrow.Filter, modelrow.Of("null"))
		}
	}
	return rows, err
}

func (d *Draft) restore(r *netRow) {
	switch {
	case r.found == nil && r.left == nil:
	case r.found == nil:
		d.delete(*r.left)
	case r.left == nil:
		d.Changes = append(d.Changes, modelstore.Change{Operation: modelstore.Insert, Row: *r.found, KeepsID: r.found.Table.HasID()})
	case r.found.ID != r.left.ID:
		d.Changes = append(d.Changes, modelstore.Change{Operation: modelstore.Update, Row: *r.found, Old: *r.left, Moved: true, KeepsID: true})
	default:
		d.update(*r.left, *r.found)
	}
}

// explainConflicts adds to each of the first conflicts the latest transaction that touched its row.
func (t tables) explainConflicts(ctx context.Context, tx *history.Transaction, conflicts modelstore.Conflicts) error {
	const mostExplained = 20
	for i, c := range conflicts[:min(len(conflicts), mostExplained)] {
		row, key := c.Change.Row, history.Row{}
		for _, column := range row.Table.Columns()[:row.Table.KeyLength()] {
			key[string(column.Field)] = json.RawMessage(modelrow.QuoteJSON(row.Text(column.Field)))
		}
		if len(key) == 0 {
			key[string(modelrow.ID)] = strconv.AppendInt(nil, row.ID, 10)
		}
		later, author, err := history.LastChange(ctx, t.Conn(), tx, row.Table.Name(), key)
		if err != nil {
			return err
		} else if later != 0 {
			conflicts[i].Why += fmt.Sprintf(" (transaction %d, by %s)", later, author)
		}
	}
	return fmt.Errorf("transaction %d cannot be undone, because later changes conflict with it:\n%w", tx.ID, conflicts)
}
