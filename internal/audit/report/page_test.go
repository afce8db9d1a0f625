package report

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

const (
	rowNames    = `[role=rowheader]`
	columnNames = `[role=columnheader] > span`
	markup      = `</script><img src=x>{{data}}`
)

func TestPage(t *testing.T) {
	t.Parallel()
	s := shop(t)
	s.App(`CREATE TABLE v."` + markup + `" ()`)
	s.Allow(markup, "SELECT", `v."`+markup+`"`)
	s.User(markup, markup)
	s.User("zoe", "ROOT")
	s.Edit(`UPDATE usuarioperfil SET fsuper = true WHERE fcodigo = 'ROOT'; UPDATE usuario SET fnombre = U&'Zoé\202E' WHERE fcodigo = 'zoe';
		INSERT INTO usuarioperfil_incluye VALUES ('ROOT', 'SALES'), ('ROOT', 'BASE'), ('ROOT', '` + markup + `');
		SET LOCAL permsync.actor = '` + markup + `'; UPDATE usuario_perfiles SET fhasta = now() + '84 hours' WHERE fperfil = 'HR';
		INSERT INTO base VALUES ('far', NULL)`)
	s.Reconcile("far")
	s.App(`GRANT DELETE ON pay TO ana`)
	b := openReport(t, gather(t, s))

	b.is(texts(rowNames), markup+`|ana|bob|zoeZoé\u{202e}super`)
	b.is(texts(columnNames), `public.pay|public.vat()|v."`+markup+`"|v.item|v.sale`)
	b.is(texts(`[aria-rowindex="3"] [role=gridcell]`), "D|X||S|s")
	b.click(`[aria-rowindex="3"] [aria-colindex="6"]`)
	b.shows("#reason", "ana → v.sale", "some rows, every column but cost", `{"seller":{"$user":"login"}}`, "guard on SELECT")
	b.do(chromedp.KeyEvent(kb.ArrowLeft))
	b.shows("#reason", "ana → SALES → BASE", "usuarioperfil_objetos (BASE, v.item, SELECT)")
	b.do(chromedp.KeyEvent(kb.ArrowLeft))
	b.shows("#reason", "Nothing: none of its roles")

	b.shows("#verdict", "1 cell differs")
	b.click("#verdict button")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.is(texts(`[role=gridcell]`), "D")
	b.shows("#reason", "ana → public.pay", "More than the model gives: DELETE", "A grant to the role itself")

	b.set("only", "all")
	b.click("#what")
	b.do(chromedp.KeyEvent("SALE"))
	b.is(texts("#shown"), "3 users × 1 object")
	b.set("what", "")
	b.set("who", "hr")
	b.is(texts(rowNames), "bob")
	b.set("who", "nobody at all")
	b.shows("#grid", "Nothing matches")
	b.set("datastore", "1")
	b.shows("#grid", "could not be read")

	b.click("#tab-findings")
	b.shows("#findings", "not-in-force", "super-profile")
	b.do(chromedp.KeyEvent(kb.ArrowRight))
	b.is(`document.querySelectorAll('#profiles svg g').length + ' ' + document.querySelectorAll('#profiles svg > path').length`, "4 4")
	b.do(chromedp.KeyEvent(kb.ArrowRight))
	b.shows("#supers", "zoe", "super profile ROOT", "PostgreSQL SUPERUSER")
	b.do(chromedp.KeyEvent(kb.ArrowRight))
	b.shows("#expiring tbody", "in 3 days", "bob", "HR")
	b.do(chromedp.KeyEvent(kb.ArrowRight))
	b.shows("#changes", markup+" (as worker)", "usuario_perfiles (bob, HR): fhasta null →", "CREATE ROLE")
	b.click("#tab-profiles")
	b.click("#profiles svg g.super")
	b.is(texts(rowNames), "ROOTROOTsuper")

	b.is(`document.images.length + ' ' + document.scripts.length + ' ' + performance.getEntriesByType('resource').length`, "0 2 0")
	b.is(`await fetch('data:,x').then(() => 'fetched', () => 'refused')`, "refused")
}

// largeReport has 5,000 users and 1,000 tables. User i reads table j if i and j are equal modulo 20.
func largeReport() *Report {
	const groups = 20
	d := &review.Datastore{Code: schema.Main, Reached: true, Roles: []review.Role{{Name: "PUBLIC"}, {Name: "owner"}}}
	for range groups {
		side := review.Side{Enter: []int{review.Public}, Grants: []review.Grant{{Role: len(d.Roles), Whole: schema.Select}}}
		d.Roles, d.Classes = append(d.Roles, review.Role{Name: "group"}), append(d.Classes, &review.Class{Owner: 1, Actual: side, Wanted: side})
	}
	for i := range 5000 {
		roles := []int{review.Public, 2 + i%groups}
		d.Subjects = append(d.Subjects, review.Subject{Name: fmt.Sprint("u", i), Kind: review.User, Role: roles[1], Roles: roles, Wanted: roles})
	}
	for j := range 1000 {
		d.Objects = append(d.Objects, review.Object{Name: fmt.Sprint("s.t", j), Kind: schema.Table, Class: j % groups})
	}
	r := &review.Review{Profiles: []review.Profile{}, Expiring: []review.Assignment{}, Datastores: []*review.Datastore{d}}
	return &Report{Review: r, Findings: []sqlgen.Finding{}}
}

func TestPageDrawsOnlyWhatIsInSight(t *testing.T) {
	t.Parallel()
	b := openReport(t, largeReport())
	b.is(texts("#shown"), "5,000 users × 1,000 objects")
	b.shows("#verdict", "Users have what the model says")
	b.click(`[role=gridcell]`)
	b.do(chromedp.KeyEvent(kb.End, chromedp.KeyModifiers(chromedp.ModifierCtrl)))
	b.shows("#reason", "u4999 → s.t999")
	b.is(texts("#chosen"), "S")
	b.is(`((cell, grid) => cell.right <= grid.right && cell.bottom <= grid.bottom)(...['chosen', 'grid'].map((id) => document.getElementById(id).getBoundingClientRect()))`, "true")
	b.is(`document.querySelectorAll('#grid *').length < 1500`, "true")

	b.value(`await new Promise((drawn) => { const grid = document.getElementById('grid'); grid.onscroll = () => grid.scrollTop === 2800 && drawn(); grid.scrollTo(0, 2800); })`)
	if rows := b.value(texts(rowNames)); !strings.HasPrefix(rows, "u100|u101|") {
		t.Errorf("after scrolling by 100 rows: %s", rows)
	}
	b.set("what", "t777")
	b.is(texts("#shown"), "250 users × 1 object")
}
