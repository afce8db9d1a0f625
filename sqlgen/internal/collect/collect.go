// Package collect has the few operations on lists and graphs that the standard library lacks.
package collect

import (
	"maps"
	"slices"
)

// Walk adds to found all that can be reached from a node.
func Walk[N comparable](found map[N]bool, from N, next func(N) []N) {
	if !found[from] {
		found[from] = true
		for _, n := range next(from) {
			Walk(found, n, next)
		}
	}
}

// Batches groups items by key, in the order in which the keys first appear.
type Batches[K comparable, V any] struct {
	Keys  []K
	items map[K][]V
}

// Add puts an item in its key's batch.
func (b *Batches[K, V]) Add(key K, item V) {
	if b.items == nil {
		b.items = map[K][]V{}
	}
	items, seen := b.items[key]
	if !seen {
		b.Keys = append(b.Keys, key)
	}
	b.items[key] = append(items, item)
}

// All yields each key with its items.
func (b *Batches[K, V]) All(yield func(K, []V) bool) {
	for _, key := range b.Keys {
		if !yield(key, b.items[key]) {
			return
		}
	}
}

// SortedKeys lists a set in order.
func SortedKeys[V any](set map[string]V) []string { return slices.Sorted(maps.Keys(set)) }

// Map converts each item of a list. Nil stays nil.
func Map[From, To any](list []From, convert func(From) To) []To {
	if list == nil {
		return nil
	}
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}
