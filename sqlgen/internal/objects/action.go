package objects

import (
	"strings"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// What a permission can give besides PostgreSQL's privileges.
const (
	Menu schema.Privileges = 1 << (28 + iota)
	Describe
	Custom // the right to the row's custom action itself
	Promote
)

// The sets of privileges that rules speak of.
const (
	Virtual  = Menu | Describe | Custom | Promote
	RowWise  = schema.Select | schema.Insert | schema.Update | schema.Delete                       // what a policy can bind
	Columnar = schema.Select | schema.Insert | schema.Update | schema.References | Menu | Describe // what columns can limit
	All      = RowWise | schema.Execute | Menu | Describe
)

// PrivilegesOf lists what applies to a kind of object.
func PrivilegesOf(kind schema.Kind) schema.Privileges {
	switch {
	case kind.HasColumns():
		return kind.Privileges() | Menu | Describe | Custom
	case kind.IsRoutine():
		return kind.Privileges() | Menu | Describe | Custom | Promote
	}
	return kind.Privileges()
}

// Action is a parsed faccion.
type Action struct {
	Name       string // upper case if built in, else as in accion
	Privileges schema.Privileges
}

// Actions holds the built-in and the custom actions.
type Actions map[string]Action // by lower-case name

// NewActions adds the rows of accion to the built-in actions.
func NewActions(rows []schema.Action) Actions {
	known := Actions{}
	for one := range (RowWise | schema.Execute | schema.Truncate | schema.References | schema.Usage | Menu | Describe | Promote).Each {
		known[strings.ToLower(Spell(one))] = Action{Spell(one), one}
	}
	known["all"] = Action{"ALL", All}
	for _, r := range rows {
		a := Action{r.Code, Custom}
		for _, name := range r.Privileges {
			if brought := known[strings.ToLower(name)]; brought.Privileges&Virtual == 0 {
				a.Privileges |= brought.Privileges & (RowWise | schema.Execute)
			}
		}
		if _, taken := known[strings.ToLower(r.Code)]; !taken && r.Code != "*" {
			known[strings.ToLower(r.Code)] = a
		}
	}
	return known
}

// Find looks an action up, in any case.
func (known Actions) Find(name string) (Action, error) {
	a, ok := known[strings.ToLower(strings.TrimSpace(name))]
	if !ok {
		return a, problem.Errorf("use a built-in action or add the action to accion", "there is no action %q", name)
	}
	return a, nil
}

// IsLabel is true of an action that only can and describe answer, whose object need not exist.
func (a Action) IsLabel() bool { return a.Privileges&^(Menu|Describe|Custom) == 0 }

// On narrows the action to what an object allows. A custom action needs one of its privileges to apply.
func (a Action) On(allowed schema.Privileges) schema.Privileges {
	p := a.Privileges & allowed
	if p == Custom && !a.IsLabel() {
		return 0
	}
	return p
}

// Spell names privileges, virtual ones too.
func Spell(p schema.Privileges) string {
	var names []string
	for one := range (p &^ Custom).Each {
		switch one {
		case Menu:
			names = append(names, "MENU")
		case Describe:
			names = append(names, "DESCRIBE")
		case Promote:
			names = append(names, "PROMOTE")
		default:
			names = append(names, one.String())
		}
	}
	return strings.Join(names, ", ")
}
