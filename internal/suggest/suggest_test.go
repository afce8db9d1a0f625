package suggest

import (
	"slices"
	"testing"
)

func TestQuickHint(t *testing.T) {
	names := []string{"ana", "ane", "diego", "VENTAS", "muñoz", "ventas.sale", "ventas.close_day(date)", "hr.payroll"}
	for typed, want := range map[string]string{
		"deigo":            "diego",
		"ventsa":           "VENTAS",
		"munoz":            "muñoz",
		"an":               "ana or ane",
		"sale":             "ventas.sale",
		"ventas.sales":     "ventas.sale",
		"public.payroll":   "hr.payroll",
		"ventas.close_dya": "ventas.close_day(date)",
		"ventas.item":      "",
		"bob":              "",
		"":                 "",
	} {
		if want != "" {
			want = "; did you mean " + want + "?"
		}
		if got := Hint(typed, slices.Values(names)); got != want {
			t.Errorf("for %q: got %q, want %q", typed, got, want)
		}
	}
}
