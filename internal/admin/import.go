package admin

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/modelstore"
)

// Files is a model in files, and how to import it.
type Files struct {
	Input *transfer.Input
	transfer.ImportOptions
}

// Imported is what an import does to the rows.
type Imported struct {
	// Warning is to be shown before all else, if there is one.
	Warning string `json:"warning,omitempty"`
	Draft
}

// Import merges files into the tables. Unlike Apply it locks them, so nothing can come between
// reading the rows and writing them.
func (a Admin) Import(ctx context.Context, files Files) (imported *Imported, receipt *Receipt, err error) {
	files.DryRun = false
	receipt, err = a.commit(ctx, func(*pgx.Conn) ([]modelstore.Change, modelstore.Commit, error) {
		outcome, err := transfer.Import(ctx, a.Pool, files.Input, files.ImportOptions)
		if err != nil {
			return nil, modelstore.Commit{}, err
		}
		imported = describeImport(outcome)
		return outcome.Changes, outcome.Commit, nil
	})
	return imported, receipt, err
}

// TryImport makes the checks of Import and writes nothing.
func (a Admin) TryImport(ctx context.Context, files Files) (*Imported, error) {
	files.DryRun = true
	outcome, err := transfer.Import(ctx, a.Pool, files.Input, files.ImportOptions)
	if err != nil {
		return nil, err
	}
	return describeImport(outcome), nil
}

// ReviewImport works out what importing some files would do. It writes nothing.
func (a Admin) ReviewImport(ctx context.Context, files Files) (imported *Imported, review *Review, err error) {
	files.DryRun = true
	review, err = a.review(ctx, func() (before, after modelrow.Set, err error) {
		outcome, err := transfer.Import(ctx, a.Pool, files.Input, files.ImportOptions)
		if err != nil {
			return nil, nil, err
		}
		imported = describeImport(outcome)
		return outcome.Before, outcome.After, nil
	})
	if err != nil {
		return nil, nil, err
	}
	for _, code := range review.Unread {
		imported.note("the SQL leaves out what happens inside datastore %s, whose row changes", code)
	}
	return imported, review, nil
}

func describeImport(outcome *modelstore.Outcome) *Imported {
	imported := &Imported{Draft: Draft{Changes: append([]modelstore.Change{}, outcome.Changes...), Notes: []string{}}}
	for _, note := range outcome.Notes {
		imported.Notes = append(imported.Notes, note.String())
	}
	deleted := 0
	for _, c := range outcome.Changes {
		if c.Operation == modelstore.Delete && c.Row.Table == modelrow.Users {
			deleted++
		}
	}
	if all := len(outcome.Before[modelrow.Users]); 2*deleted > all {
		imported.Warning = fmt.Sprintf("--replace DELETES MOST USERS: %d of %d, with their assignments and passwords, because the files lack them. "+
			"To replace only the rules, add --only rules", deleted, all)
	}
	return imported
}
