package needs

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

// KeyAction is a change that a foreign key makes to its table when the parent's rows change.
type KeyAction struct {
	Table   *schema.Object
	Key     schema.ForeignKey
	Command schema.Privileges // DELETE or UPDATE
	// Through is the action that sets this one off; nil if the user's own command does.
	Through *KeyAction
}

// First is the action that the user's own command sets off on the way to this one.
func (a *KeyAction) First() *KeyAction {
	for a.Through != nil {
		a = a.Through
	}
	return a
}

// KeyActions lists what foreign keys change when a table's rows are deleted or updated, however far that goes.
func (g *Graph) KeyActions(table *schema.Object, command schema.Privileges) (all []*KeyAction) {
	if g.actions == nil {
		g.indexKeys()
	}
	follow := func(from step, through *KeyAction) {
		for _, a := range g.actions[from] {
			changesKey := through == nil || through.Command == schema.Delete || overlap(through.Key.Columns, a.Key.ParentColumns)
			isListed := slices.ContainsFunc(all, func(b *KeyAction) bool {
				return b.Table == a.Table && b.Key.Name == a.Key.Name && b.Command == a.Command
			})
			if a.Through = through; changesKey && !isListed {
				all = append(all, &a)
			}
		}
	}
	follow(step{table, command}, nil)
	for i := 0; i < len(all); i++ {
		follow(step{all[i].Table, all[i].Command}, all[i])
	}
	return all
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(name string) bool { return slices.Contains(b, name) })
}

func (g *Graph) indexKeys() {
	g.actions = map[step][]KeyAction{}
	for _, o := range g.objects {
		for _, key := range o.ForeignKeys {
			if isInherited(o, key) {
				continue
			}
			for command, action := range map[schema.Privileges]byte{schema.Delete: key.OnDelete, schema.Update: key.OnUpdate} {
				a, from := KeyAction{Table: o, Key: key, Command: schema.Update}, step{key.Parent, command}
				if action == 'c' {
					a.Command = command
				}
				if action != 'a' && action != 'r' {
					g.actions[from] = append(g.actions[from], a)
				}
			}
		}
	}
}

// isInherited is true of a partition's copy of its parent's key.
func isInherited(o *schema.Object, key schema.ForeignKey) bool {
	return o.Partition && len(o.Parents) > 0 && slices.ContainsFunc(o.Parents[0].ForeignKeys, func(other schema.ForeignKey) bool {
		return other.Parent == key.Parent && slices.Equal(other.Columns, key.Columns)
	})
}
