package modelstore

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	gocmp "github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
	"github.com/permsync/permsync/migrations"
)

type fixture struct {
	*testing.T
	cluster *pgtest.Cluster
	db      *pgtest.Session
	conn    *pgx.Conn
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	c := pgtest.New(t)
	if _, err := migrations.Run(t.Context(), c.Pool(pgtest.Worker, pgtest.Database), migrations.Options{}); err != nil {
		t.Fatal(err)
	}
	f := &fixture{T: t, cluster: c, db: c.Login(pgtest.Worker)}
	f.db.Exec("SET search_path = permsync")
	f.conn = f.connect(pgtest.Worker)
	return f
}

func (f *fixture) connect(user string) *pgx.Conn {
	conn, err := connect.One(f.Context(), f.cluster.Pool(user, pgtest.Database))
	f.must(err)
	f.Cleanup(func() { connect.Close(conn) })
	return conn
}

func (f *fixture) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

// parse reads YAML, or CSV if the text has no version.
func (f *fixture) parse(texts ...string) modelrow.Set {
	f.Helper()
	all := modelrow.Set{}
	for i, text := range texts {
		file, err := textfile.Read(string(rune('a'+i)), strings.NewReader(text), "")
		f.must(err)
		var set modelrow.Set
		if strings.HasPrefix(text, "version") {
			set, err = modelfile.ReadYAML(file, modelfile.Options{})
		} else {
			set, _, err = modelfile.ReadCSV(file, modelfile.Options{})
		}
		f.must(err)
		for t, rows := range set {
			all[t] = append(all[t], rows...)
		}
	}
	return all
}

// imports runs a dry run and the real one, which must both give these changes; "*" stands for any.
func (f *fixture) imports(opts Options, rows modelrow.Set, want ...string) *Outcome {
	f.Helper()
	var outcome *Outcome
	for _, opts.DryRun = range []bool{true, false} {
		history := f.db.Rows("SELECT count(*) FROM history")
		var err error
		outcome, err = Import(f.Context(), f.conn, rows, opts)
		f.must(err)
		var got []string
		for _, c := range outcome.Changes {
			got = append(got, c.String())
		}
		if cmp.Or(want...) == "*" {
			want = got
		}
		if diff := gocmp.Diff(want, got); diff != "" {
			f.Errorf("dry run %v: %s", opts.DryRun, diff)
		}
		if opts.DryRun || len(want) == 0 {
			f.db.Sees("SELECT count(*) FROM history", history...)
		}
	}
	if diff := gocmp.Diff(f.yaml(outcome.After), f.yaml(f.read())); diff != "" {
		f.Errorf("the tables do not hold what was foreseen: %s", diff)
	}
	return outcome
}

func (f *fixture) read() modelrow.Set {
	set, err := Read(f.Context(), f.conn)
	f.must(err)
	return set
}

func (f *fixture) yaml(set modelrow.Set) string {
	data, err := modelfile.WriteYAML(set)
	f.must(err)
	return string(data)
}

// dump is the tables as the server prints them, without fid but with the order that it gives assignments.
func (f *fixture) dump() (rows []string) {
	for _, t := range modelrow.All() {
		order := "1"
		if t == modelrow.Assignments {
			order = "fusuario, fid"
		}
		rows = append(rows, f.db.Rows("SELECT (to_jsonb(t) - 'fid')::text, "+nullness(t)+" FROM "+t.Name()+" t ORDER BY "+order+", 2")...)
	}
	return rows
}

// nullness tells NULL from JSON's null, which to_jsonb does not.
func nullness(t modelrow.Table) string {
	if t.Index(modelrow.Filter) >= 0 {
		return "(ffiltro IS NULL, ffiltro_nuevo IS NULL)::text"
	}
	return "false"
}

func TestLayoutsMatchTheMigrations(t *testing.T) {
	f := newFixture(t)
	types := []string{"text", "boolean", "integer", "timestamp with time zone", "ARRAY", "jsonb"}
	for _, table := range modelrow.All() {
		var want []string
		for i, c := range table.Columns() {
			refers := ""
			if c.Refers != 0 {
				refers = c.Refers.Name()
			}
			want = append(want, fmt.Sprintf("%s|%s|%v|%s|%d|%s|%v", c.Field, types[c.Kind], c.NotNull, c.Default, c.MaxLength, refers, i < table.KeyLength()))
		}
		f.db.Sees(`SELECT column_name, replace(data_type, 'character varying', 'text'), (is_nullable = 'NO')::text,
				coalesce(btrim(split_part(column_default, '::', 1), ''''), ''), coalesce(character_maximum_length, 0),
				coalesce((SELECT confrelid::regclass::text FROM pg_constraint
				          WHERE conrelid = table_name::text::regclass AND contype = 'f' AND ordinal_position = ANY (conkey)), ''),
				EXISTS (SELECT FROM pg_constraint WHERE conrelid = table_name::text::regclass AND contype = 'p' AND ordinal_position = ANY (conkey))::text
			FROM information_schema.columns WHERE table_schema = 'permsync' AND table_name = '`+table.Name()+`' AND column_name <> 'fid'
			ORDER BY ordinal_position`, want...)
	}
}
