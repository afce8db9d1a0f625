package fourd

import (
	"strings"

	"github.com/permsync/permsync/schema"
)

// means reports whether a name from the file stands for an object: it is spelled so, or it is the
// only one among its peers that is when case is ignored.
func means(name string, o *schema.Object, peers []*schema.Object) bool {
	if name == o.Name || !strings.EqualFold(name, o.Name) {
		return name == o.Name
	}
	for _, peer := range peers {
		if peer.Name != o.Name && strings.EqualFold(peer.Name, name) {
			return false
		}
	}
	return true
}

// resembles reports whether two names may be one, as OrderLine and order_line. An entry that only
// resembles an object grants nothing on it, but still restricts it: otherwise a renamed table would
// fall to the datastore's entry, and a renamed column would lose its guard.
func resembles(a, b string) bool { return squeeze(a) == squeeze(b) }

func squeeze(name string) string {
	return strings.ToLower(strings.ReplaceAll(strings.ReplaceAll(name, "_", ""), " ", ""))
}

// isMethodOf reports whether a routine's name has the form class_f.
func isMethodOf(routine, class string, same func(a, b string) bool) bool {
	for i, r := range routine {
		if r == '_' && same(routine[:i], class) {
			return true
		}
	}
	return false
}

func (e *entry) routineName() string {
	if strings.EqualFold(e.class, "ds") {
		return e.member
	}
	return e.class + "_" + e.member
}

// matches holds the entries of one level that bear on an object.
type matches struct {
	exact []*entry
	alike []*entry
}

func (m matches) first() *entry {
	if len(m.exact) == 0 {
		return nil
	}
	return m.exact[0]
}

// match finds the entries of a level for an object, given the name that each stands for.
func (c *converter) match(l level, o *schema.Object, peers []*schema.Object, name func(*entry) string) (m matches) {
	for _, e := range c.file.entries {
		switch {
		case e.level != l:
		case means(name(e), o, peers):
			m.exact, c.matched[e] = append(m.exact, e), true
		case resembles(name(e), o.Name) && len(e.lists) > 0:
			m.alike = append(m.alike, e)
			c.note(e.place, "%s may mean %s, so it restricts that too; give them one name for it to grant", e.applyTo, o)
		}
	}
	return m
}

func (c *converter) requiredByAll(entries []*entry, a action) (all []anyOf) {
	for _, e := range entries {
		all = append(all, c.required(e, a)...)
	}
	return all
}
