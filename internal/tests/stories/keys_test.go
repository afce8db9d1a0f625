package stories

import (
	"context"
	"fmt"
	"testing"

	"github.com/permsync/permsync/sync"
)

func TestCatalogKnowsKeysAndArrays(t *testing.T) {
	s := once(t)
	s.App(`CREATE TABLE inv (gone int, org int, no int, path text, tags varchar[], doc jsonb, PRIMARY KEY (org, no) INCLUDE (tags));
		ALTER TABLE inv DROP gone; CREATE INDEX ON inv (path text_pattern_ops, (doc #>> '{a}')); CREATE INDEX ON inv (path COLLATE "C");
		CREATE UNIQUE INDEX ON inv (no) WHERE org = 1;
		CREATE TABLE item (no int, org int, FOREIGN KEY (org, no) REFERENCES inv ON DELETE CASCADE); ANALYZE inv`)
	state, err := sync.Read(context.Background(), s.Pool, s.Options)
	if err != nil {
		t.Fatal(err)
	}
	var got string
	for _, o := range state.Sites[0].Catalog.Objects {
		switch o.String() {
		case "public.inv":
			got += fmt.Sprintln(o.Indexes, o.Column("tags").Type.Element.Name, o.Rows)
		case "public.item":
			key := o.ForeignKeys[0]
			got += fmt.Sprintln(key.Columns, key.Parent, key.ParentColumns, string(key.OnDelete), o.Rows)
		}
	}
	if want := "[{[org no] true  false} {[path ] false text_pattern_ops true} {[path] false C false}] varchar 0\n[org no] public.inv [org no] c -1\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
