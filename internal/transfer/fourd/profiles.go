package fourd

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// profile is a role or a privilege.
type profile struct {
	code     string
	includes []*profile
	holds    map[*profile]bool // itself and all that it includes, at any depth
}

// anyOf is a requirement that holding one of its privileges meets. Nobody meets an empty one.
type anyOf []*profile

// declare makes the profiles. Roles go first, since they keep their name when a privilege has it too.
func (c *converter) declare(f *File) {
	roles := c.lastOfEach(f.roles, "role")
	privileges := c.lastOfEach(f.privileges, "privilege")
	if !slices.ContainsFunc(privileges, func(d declaration) bool { return strings.EqualFold(d.name.text, "guest") }) {
		privileges = append(privileges, declaration{name: value{text: "guest", place: f.place}})
	}
	for _, d := range roles {
		c.profiles = append(c.profiles, c.newProfile(d.name, "role", "4D role "+d.name.text))
	}
	for _, d := range privileges {
		p := c.newProfile(d.name, "privilege", "4D privilege "+d.name.text)
		c.profiles, c.privileges[strings.ToLower(d.name.text)] = append(c.profiles, p), p
	}
	c.guest = c.privileges["guest"]
	c.flag(c.guest, modelrow.Public, f.forceLogin)
	c.flag(c.guest, modelrow.Anonymous, !f.forceLogin)
	for i, d := range slices.Concat(roles, privileges) {
		for _, name := range d.includes {
			c.include(c.profiles[i], name)
		}
	}
	for _, p := range c.profiles {
		p.holds = reach(p, map[*profile]bool{})
	}
}

func (c *converter) lastOfEach(all []declaration, noun string) (kept []declaration) {
	at := map[string]int{}
	for _, d := range all {
		if i, repeated := at[strings.ToLower(d.name.text)]; repeated {
			c.note(kept[i].name.place, "the %s %s is declared again on line %d, which wins", noun, d.name.text, d.name.place.Line)
			kept[i] = d
		} else {
			at[strings.ToLower(d.name.text)], kept = len(kept), append(kept, d)
		}
	}
	return kept
}

func (c *converter) newProfile(name value, noun, description string) *profile {
	const codeLength, descriptionLength = 64, 128
	p := &profile{code: fmt.Sprintf("%.*s", codeLength, name.text)}
	for n := 1; c.codes[strings.ToLower(p.code)].Cells != nil; n++ {
		suffix := strings.Replace(fmt.Sprintf(" (%s %d)", noun, n), " 1)", ")", 1)
		p.code = fmt.Sprintf("%.*s%s", codeLength-len(suffix), name.text, suffix)
	}
	if p.code != name.text {
		c.note(name.place, "the %s %s becomes the profile %s, as its own name is taken or too long", noun, name.text, textfile.Quote(p.code))
	}
	c.codes[strings.ToLower(p.code)] = c.add(modelrow.Profiles, name.place, modelrow.Values{
		modelrow.Code: p.code, modelrow.Description: fmt.Sprintf("%.*s", descriptionLength, description),
	})
	return p
}

func (c *converter) flag(p *profile, field modelrow.Field, on bool) {
	c.codes[strings.ToLower(p.code)].Set(field, modelrow.Of(fmt.Sprint(on)))
}

func (c *converter) include(p *profile, name value) {
	switch included := c.privilege(name); {
	case included == nil, included == p, slices.Contains(p.includes, included):
	case reach(included, map[*profile]bool{})[p]:
		c.note(name.place, "%s does not include %s: that would close a cycle", p.code, included.code)
	default:
		p.includes = append(p.includes, included)
		c.add(modelrow.Inclusions, name.place, modelrow.Values{modelrow.Profile: p.code, modelrow.Included: included.code})
	}
}

func reach(p *profile, seen map[*profile]bool) map[*profile]bool {
	if !seen[p] {
		seen[p] = true
		for _, included := range p.includes {
			reach(included, seen)
		}
	}
	return seen
}

// privilege finds a privilege, and reports each undeclared name once.
func (c *converter) privilege(name value) *profile {
	p, known := c.privileges[strings.ToLower(name.text)]
	if !known {
		c.privileges[strings.ToLower(name.text)] = nil
		c.note(name.place, "the privilege %s is not declared, so nobody holds it", textfile.Quote(name.text))
	}
	return p
}

// required returns the requirement that an entry sets for an action, if it sets one.
func (c *converter) required(e *entry, a action) []anyOf {
	if e == nil || e.lists[a] == nil {
		return nil
	}
	one := anyOf{}
	for _, name := range e.lists[a] {
		if p := c.privilege(name); p != nil && !slices.Contains(one, p) {
			one = append(one, p)
		}
	}
	return []anyOf{one}
}

// holders returns the profiles whose holders meet all the requirements. A permission has only one
// profile, so it goes to those that meet them on their own, given that everyone holds guest.
func (c *converter) holders(all []anyOf) []*profile {
	if len(all) == 1 {
		return all[0]
	}
	if c.meets(c.guest, all) {
		return []*profile{c.guest}
	}
	var found []*profile
	for _, p := range c.profiles {
		if c.meets(p, all) && !slices.ContainsFunc(p.includes, func(included *profile) bool { return c.meets(included, all) }) {
			found = append(found, p)
		}
	}
	return found
}

func (c *converter) meets(p *profile, all []anyOf) bool {
	for _, one := range all {
		if !slices.ContainsFunc(one, func(wanted *profile) bool { return p.holds[wanted] || c.guest.holds[wanted] }) {
			return false
		}
	}
	return true
}
