package schema

import "strings"

// RoleKind says what permsync made a role for.
type RoleKind string

// The kinds of role.
const (
	Foreign       RoleKind = ""         // not permsync's, whatever its name
	UserRole      RoleKind = "user"     // a row of usuario
	ProfileRole   RoleKind = "profile"  // a row of usuarioperfil, in one datastore
	HomeRole      RoleKind = "home"     // held by every user; its marker names the database that the roles belong to
	EveryoneRole  RoleKind = "everyone" // holds the public profiles of one datastore
	AnonymousRole RoleKind = "anonymous"
	GatewayRole   RoleKind = "gateway"
	ColumnRole    RoleKind = "column"  // held by those who pass one column guard
	RoutineRole   RoleKind = "routine" // owns one promoted function
	BridgeRole    RoleKind = "bridge"  // a transition role: carries old or new policies during one pass
	KeeperRole    RoleKind = "keeper"  // creates and administers other roles on PostgreSQL 16+
)

// Marker is the comment by which permsync knows a role for its own.
type Marker struct {
	Kind RoleKind
	Of   string // the datastore; for a home role the database; for a keeper "users" or "groups"
}

// Comment spells the marker for the installation with this prefix.
func (m Marker) Comment(prefix string) string {
	if m.Of == "" {
		return markerStart(prefix) + string(m.Kind)
	}
	return markerStart(prefix) + string(m.Kind) + " of " + m.Of
}

func markerStart(prefix string) string { return "permsync(" + prefix + "): " }

func parseMarker(comment, start string) Marker {
	rest, ours := strings.CutPrefix(comment, start)
	if !ours {
		return Marker{}
	}
	kind, of, _ := strings.Cut(rest, " of ")
	return Marker{RoleKind(kind), of}
}

// Attributes is a set of role attributes.
type Attributes uint8

// The role attributes.
const (
	Login Attributes = 1 << iota
	Inherit
	Superuser
	CreateRole
	CreateDB
	Replication
	BypassRLS
)

// Role is a role of the cluster.
type Role struct {
	OID  uint32
	Name string
	Marker
	Attributes Attributes
	// NoConnections says that the role has CONNECTION LIMIT 0, so the server refuses its every login.
	NoConnections bool
	// PasswordExpired says that its VALID UNTIL had passed when it was read. Only logins by password fail.
	PasswordExpired bool
	// Memberships lists the roles that this role is a member of. There is one exception: a membership
	// in one of permsync's users is listed with that user, so that all about a user is in one place.
	Memberships []Membership
	// Holdings lists what would block DROP ROLE. It is read for permsync's own roles only.
	Holdings []Holding
	// OwnsIn lists the databases in which an outside role owns something; "" stands for a database or
	// tablespace itself. PostgreSQL records no such thing for its built-in roles.
	OwnsIn []string
}

// Has reports whether the role has any of these attributes.
func (r *Role) Has(a Attributes) bool { return r.Attributes&a != 0 }

// Membership is a row of pg_auth_members. Before PostgreSQL 16, Inherit is the member's attribute and Set is true.
type Membership struct {
	Role, Member, Grantor string
	Admin, Inherit, Set   bool
}

// Holding is something that a role owns, or a privilege or policy of it in another database.
type Holding struct {
	Database    string // empty for a shared object
	Owned       bool
	Description string
}
