package transfer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/transfer/fourd"
	"github.com/permsync/permsync/internal/transfer/modelstore"
	"github.com/permsync/permsync/internal/transfer/textfile"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// ImportOptions say how to import.
type ImportOptions struct {
	modelstore.Options
	Roles fourd.Options
	Pass  sync.Options // for the plan of a dry run
}

// Report is what an import did, or would do.
type Report struct {
	DryRun  bool                `json:"dry_run"`
	Changes []modelstore.Change `json:"changes"`
	Notes   []textfile.Remark   `json:"notes"`
	// Plan is the SQL of the pass that would follow a dry run.
	Plan *sqlgen.Plan `json:"plan,omitempty"`
}

// Import merges what the files say into the tables, in one transaction.
func Import(ctx context.Context, pool *pgxpool.Pool, files *Input, opts ImportOptions) (*Report, error) {
	conn, err := open(ctx, pool)
	if err != nil {
		return nil, err
	}
	defer connect.Close(conn)
	in := &Input{rows: maps.Clone(files.rows), roles: files.roles, notes: slices.Clone(files.notes)}
	if err := in.convertRoles(ctx, conn, opts.Roles); err != nil {
		return nil, err
	}
	outcome, err := modelstore.Import(ctx, conn, in.rows, opts.Options)
	if err != nil {
		return nil, err
	}
	report := &Report{
		DryRun: opts.DryRun, Changes: append([]modelstore.Change{}, outcome.Changes...),
		Notes: append(append([]textfile.Remark{}, in.notes...), outcome.Notes...),
	}
	if opts.DryRun {
		err = report.plan(ctx, pool, outcome.After.Model(), opts.Pass)
	}
	return report, err
}

func (r *Report) plan(ctx context.Context, pool *pgxpool.Pool, model *schema.Model, opts sync.Options) error {
	state, err := sync.Read(ctx, pool, opts)
	switch {
	case errors.Is(err, migrations.ErrNotOwner):
		r.Notes = append(r.Notes, textfile.Remark{Text: "only the worker can work out the SQL that would follow"})
	case err != nil:
		return fmt.Errorf("working out the SQL that would follow: %w", err)
	default:
		r.alignSites(state, model)
		state.Model = model
		r.Plan = sqlgen.Resolve(state).Plan(sqlgen.Options{})
	}
	return nil
}

func (in *Input) convertRoles(ctx context.Context, conn *pgx.Conn, opts fourd.Options) error {
	if len(in.roles) == 0 {
		return nil
	}
	installation, err := migrations.Read(ctx, conn)
	if errors.Is(err, migrations.ErrNotOwner) {
		installation.Prefix = schema.DefaultPrefix
	} else if err != nil {
		return err
	}
	catalog, cluster, err := readCatalogs(ctx, conn, installation.Prefix)
	if err != nil {
		return err
	}
	for _, file := range in.roles {
		rows, notes, err := file.Convert(catalog, cluster, opts)
		if err != nil {
			return err
		}
		in.add(rows, notes)
	}
	return nil
}

// alignSites treats the datastores that the import adds, moves or deletes as if they did not answer:
// the state was read from the databases of the stored rows.
func (r *Report) alignSites(state *sqlgen.State, model *schema.Model) {
	unread := func(d schema.Datastore, retired bool) *sqlgen.Site {
		r.Notes = append(r.Notes, textfile.Place{}.Remark("the SQL leaves out what happens inside datastore %s, whose row changes", d.Code))
		site := &sqlgen.Site{Datastore: d, Retired: retired}
		if d.Database != "" {
			site.Cluster = state.Sites[0].Cluster
		}
		return site
	}
	for i, site := range state.Sites {
		if retired := !slices.Contains(model.Datastores, site.Datastore); retired != site.Retired {
			state.Sites[i] = unread(site.Datastore, retired)
		}
	}
	for _, d := range model.Datastores {
		if !slices.ContainsFunc(state.Sites, func(site *sqlgen.Site) bool { return site.Datastore == d }) {
			state.Sites = append(state.Sites, unread(d, false))
		}
	}
}
