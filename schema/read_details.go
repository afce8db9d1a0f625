package schema

import (
	"context"
	"strings"

	"github.com/permsync/permsync/internal/catalog/details"
)

// ReadDetails reads what Object.Details returns. It belongs, once, in the snapshot in which the catalog was read.
func (c *Catalog) ReadDetails(ctx context.Context, db Querier, server Server) error {
	r := detailReader{Catalog: c, batch: &batch{}}
	r.queueColumns()
	r.queueViews()
	r.queueServers()
	r.queueSubscriptions(server.Major)
	r.queueIndexes()
	return r.send(ctx, db)
}

type detailReader struct {
	*Catalog
	*batch
}

// of returns the details to fill in. Those of a relation that the catalog lacks are thrown away.
func (r detailReader) of(relation uint32) *details.Relation {
	o := r.relation(relation)
	if o == nil {
		return &details.Relation{}
	} else if o.details == nil {
		o.details = &details.Relation{}
	}
	return o.details
}

func (r detailReader) queueColumns() {
	var relation uint32
	var generated details.Generated
	r.queue("generated columns", query("detail_generated"), nil, []any{&relation, &generated.Column, &generated.Sources}, func() {
		r.of(relation).Generated = append(r.of(relation).Generated, generated)
	})
	var required []string
	r.queue("required columns", query("detail_required"), nil, []any{&relation, &required}, func() { r.of(relation).Required = required })
}

func (r detailReader) queueViews() {
	var view, read uint32
	var numbers []int16
	var refuses [3]bool // INSERT, UPDATE, DELETE
	r.queue("views", query("detail_views"), nil, []any{&view, &read, &numbers, &refuses[0], &refuses[1], &refuses[2]}, func() {
		d := r.of(view)
		if d.ViewReads == nil {
			d.ViewReads = map[uint32][]string{}
			for i, letter := range "awd" {
				if refuses[i] {
					d.Unwritable += string(letter)
				}
			}
		}
		if o := r.relation(read); o != nil {
			d.ViewReads[read] = o.columnNames(numbers)
		}
	})
}

func (r detailReader) queueServers() {
	var relation uint32
	var server details.Server
	r.queue("foreign servers", query("detail_servers"), nil, []any{&relation, &server.Name, &server.Mapped, &server.Certain}, func() {
		r.of(relation).Server = new(server)
	})
}

func (r detailReader) queueSubscriptions(major int) {
	sql := query("detail_subscriptions")
	switch {
	case major < 15: // only a superuser can own one, and row security never stops it
		return
	case major < 16:
		sql = strings.Replace(sql, "s.subrunasowner", "true", 1)
	}
	var relation uint32
	var s details.Subscription
	r.queue("subscriptions", sql, nil, []any{&relation, &s.Name, &s.ActsAs, &s.Enabled}, func() {
		r.of(relation).Subscriptions = append(r.of(relation).Subscriptions, s)
	})
}

func (r detailReader) queueIndexes() {
	var relation uint32
	var name string
	var first []int16
	r.queue("indexes that are not leakproof", query("detail_indexes"), nil, []any{&relation, &name, &first}, func() {
		if o := r.relation(relation); o != nil {
			r.of(relation).LeakyIndexes = append(r.of(relation).LeakyIndexes, details.Index{Name: name, Column: o.columnNames(first)[0]})
		}
	})
}
