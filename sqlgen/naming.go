package sqlgen

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// naming gives roles their names. Profiles start with the prefix (ps_ventas), and permsync's other
// roles with its stem (ps:anon).
type naming struct{ prefix, stem string }

func newNaming(prefix string) naming { return naming{prefix, strings.TrimSuffix(prefix, "_") + ":"} }

func (n naming) home() string      { return n.stem + "users" }
func (n naming) anonymous() string { return n.stem + "anon" }
func (n naming) gateway() string   { return n.stem + "gateway" }

func (n naming) profile(code, datastore string) string {
	return fitName(n.prefix, strings.ToLower(code), datastore)
}

func (n naming) helper(purpose, datastore string) string { return fitName(n.stem, purpose, datastore) }

// reserved says why a user cannot have this name, or returns nil.
func (n naming) reserved(login string) error {
	const fix = "give the user another code"
	switch {
	case len(login) > sqltext.MaxName:
		return faultf(fix, "the name is too long: it has %d bytes and a role name holds %d", len(login), sqltext.MaxName)
	case login == "public" || login == "none" || strings.HasPrefix(login, "pg_"):
		return faultf(fix, "the name is reserved by PostgreSQL")
	case strings.HasPrefix(login, n.prefix) || strings.HasPrefix(login, n.stem):
		return faultf(fix, "names that start with %s or %s are reserved for permsync's own roles", n.prefix, n.stem)
	}
	return nil
}

// fitName joins the parts of a role name. It ends in a hash if it would be too long, or if it has a
// character that could make it look like another thing's name.
func fitName(start, name, datastore string) string {
	whole := start + name
	if datastore != schema.Main {
		whole += "@" + strings.ToLower(datastore)
	}
	if len(whole) <= sqltext.MaxName && !strings.ContainsAny(name+datastore, "@~\r\n") && lowersSimply(datastore) {
		return whole
	}
	return hashedName(whole, "~", name, datastore)
}

// lowersSimply is true where every collation agrees with Go on which codes differ only in case.
func lowersSimply(code string) bool {
	return !strings.ContainsFunc(code, func(r rune) bool { return r > 127 })
}

func hashedName(label, separator string, identity ...string) string {
	suffix := separator + hash(identity...)[:12]
	label = strings.NewReplacer("\r", "_", "\n", "_").Replace(label) // PostgreSQL 19 refuses them in role names
	return cut(label, sqltext.MaxName-len(suffix)) + suffix
}

func hash(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:])
}
