package loosename

import "testing"

func TestQuickMeets(t *testing.T) {
	for _, c := range []struct {
		a, b string
		want bool
	}{
		{"v.sale", `"V"."Sale"`, true}, {"sale", "v.sale", true}, {"v.f(a.b)", "v.f", true}, {"v.s*l*", "v.sale", true}, {"*", "v.sale", true},
		{`"a.b"`, `v."a.b"`, true}, {"v.sale", "w.sale", false}, {"v.sale", "v.sales", false}, {"v.ab*ba", "v.aba", false}, {"v.s*x*", "v.sale", false},
		{"v.* WITH tenant", "v.sale", true}, {"* with tenant", "v.sale", true}, {"w.* WITH tenant", "v.sale", false},
	} {
		if a, b := Parse(c.a), Parse(c.b); a.Meets(b) != c.want || b.Meets(a) != c.want {
			t.Errorf("%s meets %s: want %v both ways", c.a, c.b, c.want)
		}
	}
	if Parse("sale").InSchema("public").Meets(Parse("v.sale")) || !Parse("*").InSchema("public").Meets(Parse("v.sale")) {
		t.Error("a bare name belongs to its schema, and * to all")
	}
}
