package report

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// By chooses the subjects of the rows.
type By string

// The choices.
const (
	ByUser    By = "users" // and every other login
	ByProfile By = "profiles"
)

// row is what one subject can do with one object.
type row struct {
	Datastore   string `json:"datastore"`
	Subject     string `json:"subject"`
	SubjectKind string `json:"subject_kind"`
	Name        string `json:"name,omitempty"`
	Super       string `json:"super,omitempty"`
	Object      string `json:"object"`
	ObjectKind  string `json:"object_kind"`
	*access
}

// access is the part of a row that objects of one class share.
type access struct {
	Privileges string `json:"privileges"`
	Columns    string `json:"columns,omitempty"`
	Filtered   string `json:"filtered,omitempty"`
	Filters    string `json:"filters,omitempty"`
	Through    string `json:"through,omitempty"`
	Extra      string `json:"more_than_model,omitempty"`
	Missing    string `json:"less_than_model,omitempty"`
	Outside    string `json:"outside_model,omitempty"`
}

// rows leaves out what neither the database nor the model allows. It reuses the row that it yields.
func (r *Report) rows(by By) iter.Seq[*row] {
	return func(yield func(*row) bool) {
		for _, d := range r.Datastores {
			viewer, byClass := d.Viewer(), make([]*access, len(d.Classes))
			for i := range d.Subjects {
				s := &d.Subjects[i]
				if (s.Kind == review.Holder) != (by == ByProfile) {
					continue
				}
				viewer.Look(s)
				for j, c := range d.Classes {
					byClass[j] = describe(d, viewer, s, c)
				}
				next := row{Datastore: d.Code, Subject: s.Name, SubjectKind: string(s.Kind), Name: s.Title, Super: superOf(s)}
				for _, o := range d.Objects {
					if next.Object, next.ObjectKind, next.access = o.Name, string(o.Kind), byClass[o.Class]; next.access != nil && !yield(&next) {
						return
					}
				}
			}
		}
	}
}

func superOf(s *review.Subject) string {
	powers := slices.Clone(s.Super)
	if s.Superuser {
		powers = append(powers, "SUPERUSER")
	} else if s.BypassRLS {
		powers = append(powers, "BYPASSRLS")
	}
	return strings.Join(powers, ", ")
}

func describe(d *review.Datastore, viewer *review.Viewer, s *review.Subject, c *review.Class) *access {
	cell := viewer.Cell(c)
	if cell == (review.Cell{}) {
		return nil
	}
	var columns, through []string
	for privilege := range cell.SomeColumns.Each {
		columns = append(columns, fmt.Sprintf("%s (%s)", privilege, sqltext.Idents(viewer.Columns(c, privilege))))
	}
	for _, role := range viewer.Through(c) {
		name := cmp.Or(d.Roles[role].Profile, d.Roles[role].Name)
		if role == c.Owner {
			name += " (owner)"
		}
		through = append(through, name)
	}
	slices.Sort(through)
	return &access{
		Privileges: cell.Allowed.String(), Columns: strings.Join(columns, ", "), Filtered: cell.SomeRows.String(),
		Filters: filtersOf(s, c, cell.SomeRows), Through: strings.Join(through, ", "),
		Extra: cell.Extra.String(), Missing: cell.Missing.String(), Outside: cell.Outside.String(),
	}
}

func filtersOf(s *review.Subject, c *review.Class, filtered schema.Privileges) string {
	var filters []string
	for _, reason := range c.Reasons {
		if filtered != 0 && reason.Filter != "" && (reason.Role == review.Public || slices.Contains(s.Wanted, reason.Role)) {
			filters = append(filters, reason.Text+": "+reason.Filter)
		}
	}
	return strings.Join(filters, " | ")
}
