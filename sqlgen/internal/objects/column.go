package objects

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// IsSystemColumn is true of xmin, ctid and the like. The catalog lists one only while it has an ACL.
func IsSystemColumn(c schema.Column) bool { return c.Number < 0 }

// AllColumns lists a relation's columns and then its system columns, whether or not these have an ACL.
func AllColumns(o *schema.Object) []schema.Column {
	if !o.Kind.HasColumns() || o.Kind == schema.View {
		return o.Columns
	}
	all := slices.DeleteFunc(slices.Clone(o.Columns), IsSystemColumn)
	for i, name := range []string{"ctid", "xmin", "cmin", "xmax", "cmax", "tableoid"} {
		c := schema.Column{Name: name, Type: &schema.Type{}, Number: int16(-1 - i)}
		if listed := slices.IndexFunc(o.Columns, func(other schema.Column) bool { return other.Number == c.Number }); listed >= 0 {
			c = o.Columns[listed]
		}
		all = append(all, c)
	}
	return all
}

// FindColumn finds a column, a system column too, by its exact name or else ignoring case.
func FindColumn(o *schema.Object, name string) (*schema.Column, error) {
	if c := o.Column(name); c != nil {
		return c, nil
	}
	for _, c := range AllColumns(o) {
		if IsSystemColumn(c) && strings.EqualFold(c.Name, name) {
			return &c, nil
		}
	}
	return nil, problem.Errorf("add the column or correct its name", "%s has no column %q", o, sqltext.Cut(name, 80))
}

// ColumnPattern reads a guard's fcolumna, which has no quoting: each * is a wildcard.
func ColumnPattern(text string) NamePart { return NamePart{Pieces: strings.Split(text, "*")} }

// Columns lists the columns that a name or pattern matches. Without quotes it ignores case.
func (p NamePart) Columns(o *schema.Object) (found []*schema.Column) {
	for i := range o.Columns {
		if c := &o.Columns[i]; !IsSystemColumn(*c) && p.Matches(c.Name, true) {
			found = append(found, c)
		}
	}
	return found
}
