package schema

import (
	"fmt"
	"math/bits"
	"strings"
)

// Privileges is a set of PostgreSQL privileges.
type Privileges uint32

// The privileges that permsync can grant. It knows the others only to revoke them.
const (
	Select Privileges = 1 << iota
	Insert
	Update
	Delete
	Truncate
	References
	Execute
	Usage
	Connect
	Create
)

// The letter and the keyword of each bit of Privileges.
const (
	privilegeLetters  = "rawdDxXUcCtmTsA"
	privilegeKeywords = "SELECT,INSERT,UPDATE,DELETE,TRUNCATE,REFERENCES,EXECUTE,USAGE,CONNECT,CREATE," +
		"TRIGGER,MAINTAIN,TEMPORARY,SET,ALTER SYSTEM"
)

// Each yields the privileges one by one.
func (p Privileges) Each(yield func(Privileges) bool) {
	for rest := p; rest != 0; rest &= rest - 1 {
		if !yield(rest & -rest) {
			return
		}
	}
}

// String lists the privileges as GRANT takes them.
func (p Privileges) String() string {
	var names []string
	bit := Privileges(1)
	for keyword := range strings.SplitSeq(privilegeKeywords, ",") {
		if p&bit != 0 {
			names = append(names, keyword)
		}
		bit <<= 1
	}
	return strings.Join(names, ", ")
}

// Letters spells the privileges as an ACL does.
func (p Privileges) Letters() string {
	var letters []byte
	for one := range p.Each {
		letters = append(letters, privilegeLetters[bits.TrailingZeros32(uint32(one))])
	}
	return string(letters)
}

// Public is the grantee that stands for every role.
const Public = ""

// Grant is one entry of an ACL.
type Grant struct {
	Grantee    string
	Grantor    string
	Privileges Privileges
	Grantable  Privileges
}

// ACL is the access control list of an object or column. Objects share equal lists: do not change one.
type ACL []Grant

// Of returns what a role holds by name.
func (acl ACL) Of(grantee string) Privileges {
	var held Privileges
	for _, g := range acl {
		if g.Grantee == grantee {
			held |= g.Privileges
		}
	}
	return held
}

// aclParser reads entries joined by spaces. That is many times faster than aclexplode, since most
// objects of a schema have the same list.
type aclParser map[string]ACL

func (known aclParser) parse(text string) (ACL, error) {
	acl, seen := known[text]
	if seen {
		return acl, nil
	}
	for rest := text; rest != ""; {
		var g Grant
		var letters string
		var err error
		g.Grantee, rest = cutRole(rest, '=')
		letters, rest, _ = strings.Cut(rest, "/")
		g.Grantor, rest = cutRole(rest, ' ')
		if g.Privileges, g.Grantable, err = parseLetters(letters); err != nil {
			return nil, err
		}
		acl = append(acl, g)
	}
	known[text] = acl
	return acl, nil
}

func cutRole(text string, end byte) (name, rest string) {
	if !strings.HasPrefix(text, `"`) {
		name, rest, _ = strings.Cut(text, string(end))
		return name, rest
	}
	quoted := false
	for i := range len(text) + 1 {
		if i == len(text) || text[i] == end && !quoted {
			return strings.ReplaceAll(text[1:i-1], `""`, `"`), text[min(i+1, len(text)):]
		}
		quoted = quoted != (text[i] == '"')
	}
	return "", ""
}

func parseLetters(letters string) (held, grantable Privileges, err error) {
	var last Privileges
	for _, letter := range letters {
		switch i := strings.IndexRune(privilegeLetters, letter); {
		case letter == '*':
			grantable |= last
		case i < 0:
			return 0, 0, fmt.Errorf("privilege %q is newer than this permsync", letter)
		default:
			last = 1 << i
			held |= last
		}
	}
	return held, grantable, nil
}
