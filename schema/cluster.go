package schema

import (
	"cmp"
	"context"
	"encoding/binary"
	"slices"
	"strings"
)

// Server is what a connection finds out about its server and itself.
type Server struct {
	Major     int
	Instance  string // equal for two connections to the same running server
	Database  string
	Encoding  string // of the database
	Worker    string // the connection's role
	Superuser bool
	LockSlots int // size of the lock table, which all sessions share
	Databases []string
	// ReservedRoles are those whose memberships only a member of PrivilegedRole may change, as on Supabase.
	ReservedRoles  []string
	PrivilegedRole string
}

// Cluster is the roles of a server, which all its databases share.
type Cluster struct {
	Server
	Roles   map[string]*Role
	Keepers []*Role // sorted by name

	prefix string
	byOID  map[uint32]*Role
}

// ReadServer describes the server behind a connection.
func ReadServer(ctx context.Context, db Querier) (Server, error) {
	var s Server
	var b batch
	var reserved string
	columns := []any{&s.Major, &s.Instance, &s.Database, &s.Encoding, &s.Worker, &s.Superuser, &s.LockSlots, &s.Databases, &reserved, &s.PrivilegedRole}
	b.queue("the server's version", query("server"), nil, columns, func() { s.ReservedRoles = splitNames(strings.ReplaceAll(reserved, "*", "")) })
	err := b.send(ctx, db)
	return s, err
}

// ReadCluster reads every role. Those marked for the installation with this prefix get their Marker.
func ReadCluster(ctx context.Context, db Querier, server Server, prefix string) (*Cluster, error) {
	var b batch
	c := queueCluster(&b, server, prefix)
	if err := b.send(ctx, db); err != nil {
		return nil, err
	}
	return c, nil
}

func queueCluster(b *batch, server Server, prefix string) *Cluster {
	c := &Cluster{Server: server, Roles: map[string]*Role{}, prefix: prefix, byOID: map[uint32]*Role{}}
	c.queueRoles(b, nil)
	b.then(func() {
		for _, r := range c.Roles {
			if r.Kind == KeeperRole {
				c.Keepers = append(c.Keepers, r)
			}
		}
		slices.SortFunc(c.Keepers, func(a, b *Role) int { return strings.Compare(a.Name, b.Name) })
	})
	return c
}

// Refresh reads some roles again. If a role that is not one of permsync's users was created, dropped
// or marked differently, it returns ErrStale, and the caller must read the whole cluster.
func (c *Cluster) Refresh(ctx context.Context, db Querier, names []string) error {
	before := make(map[string]*Role, len(names))
	for _, name := range names {
		if r := c.Roles[name]; r != nil {
			before[name] = r
			delete(c.Roles, name)
			delete(c.byOID, r.OID)
		}
	}
	var b batch
	c.queueRoles(&b, append([]string{}, names...))
	if err := b.send(ctx, db); err != nil {
		return err
	}
	for _, name := range names {
		was, is := before[name], c.Roles[name]
		if canReplace(was, is) {
			is.OwnsIn = was.OwnsIn // only a reading of all roles looks at that
		}
		onlyUsers := isUserOrAbsent(was) && isUserOrAbsent(is)
		if !onlyUsers && !canReplace(was, is) {
			return ErrStale
		}
	}
	return nil
}

func isUserOrAbsent(r *Role) bool { return r == nil || r.Kind == UserRole }

// canReplace reports whether a new reading is of the same role. A keeper's never is, because
// Cluster.Keepers would still point at the old reading.
func canReplace(was, is *Role) bool {
	if was == nil || is == nil {
		return false
	}
	return was.OID == is.OID && was.Marker == is.Marker && was.Kind != KeeperRole
}

// queueRoles adds the named roles, or all when names is nil.
func (c *Cluster) queueRoles(b *batch, names []string) {
	fresh := map[*Role]bool{}
	var role Role
	var comment string
	start := markerStart(c.prefix)
	sql, args := only(query("roles"), "r.rolname = ANY ($1::name[])", names)
	columns := []any{&role.OID, &role.Name, (*uint8)(&role.Attributes), &role.NoConnections, &role.PasswordExpired, &comment}
	b.queue("roles", sql, args, columns, func() {
		r := new(role)
		r.Marker = parseMarker(comment, start)
		c.Roles[r.Name], c.byOID[r.OID] = r, r
		if names != nil {
			fresh[r] = true
		}
	})
	c.queueMemberships(b, names, func(r *Role) bool { return names == nil || fresh[r] })

	var oid uint32
	var h Holding
	sql, args = only(query("holdings"), "refobjid = ANY (ARRAY(SELECT oid FROM pg_roles\n"+
		"WHERE rolname = ANY ($1::name[]) AND shobj_description(oid, 'pg_authid') LIKE '%: user'))", names)
	b.queue("what roles own", sql, args, []any{&oid, &h.Database, &h.Owned, &h.Description}, func() {
		if r := c.byOID[oid]; r != nil && h.Description == "" {
			r.OwnsIn = append(r.OwnsIn, h.Database)
		} else if r != nil {
			r.Holdings = append(r.Holdings, h)
		}
	})
}

func (c *Cluster) queueMemberships(b *batch, names []string, wanted func(*Role) bool) {
	sql, args := only(query("memberships"), query("memberships_of"), names)
	if c.Major < 16 {
		sql = strings.NewReplacer("inherit_option", "true", "set_option", "true").Replace(sql)
	}
	var packed []byte
	b.queue("memberships", sql, args, []any{&packed}, func() {
		for one := range slices.Chunk(packed, 16) {
			if m, role, member := c.unpackMembership(one); role == nil || member == nil {
				b.fail(ErrStale)
			} else {
				c.addMembership(m, role, member, wanted)
			}
		}
	})
}

// unpackMembership reads four 32-bit numbers: role, member, grantor and flags.
func (c *Cluster) unpackMembership(packed []byte) (m Membership, role, member *Role) {
	number := func(i int) uint32 { return binary.BigEndian.Uint32(packed[4*i:]) }
	if grantor := c.byOID[number(2)]; grantor != nil {
		m.Grantor = grantor.Name
	}
	m.Admin, m.Inherit, m.Set = number(3)&1 != 0, number(3)&2 != 0, number(3)&4 != 0
	return m, c.byOID[number(0)], c.byOID[number(1)]
}

func (c *Cluster) addMembership(m Membership, role, member *Role, wanted func(*Role) bool) {
	m.Role, m.Member = role.Name, member.Name
	if c.Major < 16 {
		m.Inherit = member.Has(Inherit)
	}
	lister := member // see Role.Memberships
	if role.Kind == UserRole {
		lister = role
	}
	if !wanted(lister) {
		return
	}
	if lister.Memberships == nil {
		lister.Memberships = make([]Membership, 0, 5) // as many as most users have
	}
	// In order, so that plans do not depend on where the server happens to keep its rows.
	i := len(lister.Memberships)
	for i > 0 && compareMemberships(lister.Memberships[i-1], m) > 0 {
		i--
	}
	lister.Memberships = slices.Insert(lister.Memberships, i, m)
}

func compareMemberships(a, b Membership) int {
	return cmp.Or(strings.Compare(a.Role, b.Role), strings.Compare(a.Member, b.Member), strings.Compare(a.Grantor, b.Grantor))
}
