package main

import (
	"context"
	"fmt"
)

// Each invoice has ten lines, and each branch one invoice in 5,000. So of a million lines, a branch has 200.
const (
	branches        = 5000
	linesPerInvoice = 10
)

const invoicesSQL = `
	SET LOCAL ROLE app_owner;
	CREATE TABLE %[1]sinvoice AS SELECT no, no %% %[3]d AS branch FROM generate_series(0, %[2]d - 1) no;
	ALTER TABLE %[1]sinvoice ADD PRIMARY KEY (no);
	CREATE INDEX ON %[1]sinvoice (branch);
	CREATE TABLE %[1]sline AS SELECT id, id %% %[2]d AS invoice_no, id %% 997 AS total FROM generate_series(1, %[2]d * %[4]d) id;
	ALTER TABLE %[1]sline ADD PRIMARY KEY (id), ADD FOREIGN KEY (invoice_no) REFERENCES %[1]sinvoice;
	CREATE INDEX ON %[1]sline (invoice_no)`

// visibleCase is a form of $visible, for a user who sees one branch's invoices or all of them.
type visibleCase struct {
	name, user, filter string
	seesAll            bool
	aggregateTarget    float64
}

func visibleCases() []visibleCase {
	const plain, few = `{"invoice_no": {"$visible": "invoice.no"}}`, `{"invoice_no": {"$visible": {"parent": "invoice.no", "few": true}}}`
	return []visibleCase{
		{"`$visible` with `few`, one branch", "few_own", few, false, 3},
		{"`$visible`, one branch", "plain_own", plain, false, 0},
		{"`$visible` with `few`, every parent", "few_all", few, true, 0},
		{"`$visible`, every parent", "plain_all", plain, true, 0},
	}
}

func (c visibleCase) modelSQL() string {
	tables := map[string]string{"line": c.filter, "invoice": `{"branch": {"$user": "store"}}`, "open_line": "", "open_invoice": ""}
	if c.seesAll {
		tables["invoice"] = ""
	}
	return userSQL(c.user, tables)
}

// visible measures both forms of $visible where each is right, and where it is wrong.
func (b *bench) visible(ctx context.Context) (rows []row, err error) {
	invoices := b.count(20) * branches
	setup := []string{
		fmt.Sprintf(invoicesSQL, "", invoices, branches, linesPerInvoice), fmt.Sprintf(invoicesSQL, "open_", invoices, branches, linesPerInvoice),
		"VACUUM ANALYZE invoice, line, open_invoice, open_line",
	}
	for _, c := range visibleCases() {
		setup = append(setup, c.modelSQL())
	}
	s, err := b.syncedSite(ctx, b.standard, setup...)
	if err != nil {
		return nil, err
	}
	defer s.close()
	for _, c := range visibleCases() {
		measured, err := b.visibleRows(ctx, s, c, invoices*linesPerInvoice)
		if err != nil {
			return nil, err
		}
		rows = append(rows, measured...)
	}
	return rows, nil
}

func (b *bench) visibleRows(ctx context.Context, s *site, c visibleCase, lines int) (rows []row, err error) {
	conn, err := s.login(ctx, c.user)
	if err != nil {
		return nil, err
	}
	aggregate, lookUp := questions(lines, branches)
	join, where := "open_line JOIN open_invoice ON no = invoice_no", fmt.Sprint(" AND branch = ", ownStore)
	if c.seesAll {
		sum := 0
		for id := 1; id <= lines; id++ {
			sum += id % 997
		}
		aggregate.answer, where = func(int) int { return sum }, ""
	}
	aggregates := b.runs * 2 // each of them reads the whole table
	if c.aggregateTarget != 0 {
		aggregates = b.runs * b.count(500)
	}
	for _, m := range []struct {
		question
		samples int
		target  float64
	}{{aggregate, aggregates, c.aggregateTarget}, {lookUp, b.runs * b.count(100), 0}} {
		for _, prepared := range []bool{true, false} {
			ours, theirs, err := alternate(ctx, m.samples, m.trial(conn, "line", "", prepared), m.trial(conn, join, where, prepared))
			if err != nil {
				return nil, err
			}
			rows = append(rows, timeRow(c.name+", "+m.title(prepared), ours.median(), "hand-written join", theirs.median(), m.target))
		}
	}
	return rows, nil
}
