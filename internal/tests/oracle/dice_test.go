package oracle

import (
	"math/rand/v2"
	"slices"
	"strings"
)

// generator makes a script, and keeps the world that the script so far leads to.
type generator struct {
	seed  uint64
	dice  *rand.Rand
	w     world
	major int
	ids   int
	// first holds the objects that exist from the start and are never dropped.
	first []object
	// hot is the table that half of the rules are about, so that they meet.
	hot                   object
	eventTrigger, auditor bool
	// kinds and replaced gather those of the step in the making.
	kinds, replaced []string
}

func (g *generator) below(n int) int { return g.dice.IntN(n) }

func (g *generator) oneIn(n int) bool { return g.below(n) == n-1 }

func (g *generator) nextID() int {
	g.ids++
	return g.ids
}

func pick[T any](g *generator, from ...T) T { return from[g.below(len(from))] }

func shuffled[T any](g *generator, from ...T) []T {
	from = slices.Clone(from)
	for i := range from {
		j := i + g.below(len(from)-i)
		from[i], from[j] = from[j], from[i]
	}
	return from
}

func where[T any](from []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(from), func(x T) bool { return !keep(x) })
}

// without leaves its argument alone, because earlier steps still hold it.
func without[T any](from []T, drop func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(from), drop)
}

func with[T any](from []T, added ...T) []T { return slices.Concat(from, added) }

func each[T, U any](from []T, convert func(T) U) []U {
	converted := make([]U, len(from))
	for i, x := range from {
		converted[i] = convert(x)
	}
	return converted
}

func literal[S ~string](text S) string {
	if value(text) == null {
		return "NULL"
	}
	return "'" + strings.ReplaceAll(string(text), "'", "''") + "'"
}

func literalOrNull(text string) string {
	if text == "" {
		return "NULL"
	}
	return literal(text)
}

func arrayOrNull(texts []string) string {
	if texts == nil {
		return "NULL"
	}
	return "ARRAY[" + strings.Join(each(texts, literal), ", ") + "]::text[]"
}
