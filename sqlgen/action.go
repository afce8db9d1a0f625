package sqlgen

import (
	"strings"

	"github.com/permsync/permsync/schema"
)

// What a permission can give besides PostgreSQL's privileges.
const (
	menu schema.Privileges = 1 << (28 + iota)
	describe
	custom // the right to the row's custom action itself
	promote
)

const (
	virtual   = menu | describe | custom | promote
	rowWise   = schema.Select | schema.Insert | schema.Update | schema.Delete                       // what a policy can bind
	columnar  = schema.Select | schema.Insert | schema.Update | schema.References | menu | describe // what columns can limit
	allAction = rowWise | schema.Execute | menu | describe
)

// privilegesOf lists what applies to a kind of object.
func privilegesOf(kind schema.Kind) schema.Privileges {
	switch {
	case kind.HasColumns():
		return kind.Privileges() | menu | describe | custom
	case kind.IsRoutine():
		return kind.Privileges() | menu | describe | custom | promote
	}
	return kind.Privileges()
}

// action is a parsed faccion.
type action struct {
	name       string // upper case if built in, else as in accion
	privileges schema.Privileges
}

type actions map[string]action // by lower-case name

func newActions(rows []schema.Action) actions {
	known := actions{}
	for one := range (rowWise | schema.Execute | schema.Truncate | schema.References | schema.Usage | menu | describe | promote).Each {
		known[strings.ToLower(spell(one))] = action{spell(one), one}
	}
	known["all"] = action{"ALL", allAction}
	for _, r := range rows {
		a := action{r.Code, custom}
		for _, name := range r.Privileges {
			if brought := known[strings.ToLower(name)]; brought.privileges&virtual == 0 {
				a.privileges |= brought.privileges & (rowWise | schema.Execute)
			}
		}
		if _, taken := known[strings.ToLower(r.Code)]; !taken && r.Code != "*" {
			known[strings.ToLower(r.Code)] = a
		}
	}
	return known
}

func (known actions) find(name string) (action, error) {
	a, ok := known[strings.ToLower(strings.TrimSpace(name))]
	if !ok {
		return a, faultf("use a built-in action or add the action to accion", "there is no action %q", name)
	}
	return a, nil
}

// isLabel is true of an action that only can and describe answer, whose object need not exist.
func (a action) isLabel() bool { return a.privileges&^(menu|describe|custom) == 0 }

// on narrows the action to what an object allows. A custom action needs one of its privileges to apply.
func (a action) on(allowed schema.Privileges) schema.Privileges {
	p := a.privileges & allowed
	if p == custom && !a.isLabel() {
		return 0
	}
	return p
}

// spell names privileges, virtual ones too.
func spell(p schema.Privileges) string {
	var names []string
	for one := range (p &^ custom).Each {
		switch one {
		case menu:
			names = append(names, "MENU")
		case describe:
			names = append(names, "DESCRIBE")
		case promote:
			names = append(names, "PROMOTE")
		default:
			names = append(names, one.String())
		}
	}
	return strings.Join(names, ", ")
}
