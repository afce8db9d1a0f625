package sqlgen

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/schema"
)

// Plan is the SQL that takes the databases from what they are to the target, in the order in which it must run.
type Plan struct {
	Transactions []Transaction `json:"transactions"`
	// Problems remain once the plan has run.
	Problems []Problem `json:"problems"`

	main    *Site
	command string  // that applies it
	target  *Target // for the access diff; nil when uninstalling, or planning for some users only
}

// Transaction is a part of a plan that takes effect whole or not at all.
type Transaction struct {
	Datastore  string      `json:"datastore"`
	Statements []Statement `json:"statements"`
	Site       *Site       `json:"-"`
	// Independent means that, should it fail, the independent transactions right after it may still run.
	Independent bool `json:"-"`
	// Unfenced means that the database has no permsync schema before it, so no lease to check.
	Unfenced bool `json:"-"`

	// What Record keeps of Site.
	major  int
	keeper string
}

// Statement is one SQL command, without its semicolon.
type Statement struct {
	SQL     string   `json:"sql"`
	Section string   `json:"section"`
	Reasons []string `json:"reasons"` // mostly the rows that cause it
	Hazards []Hazard `json:"hazards,omitempty"`

	as         string // the role that must run it, if not the worker
	writes     string // see bookkeeping
	subjects   []subject
	effect     effect
	roles      []string // those that the effect names, besides the subjects
	structural bool     // it changes more than ACLs, users and memberships
	grants     bool     // it only gives privileges
}

// The sections of a plan.
const (
	schemaSection     = "Schema"
	roleSection       = "Roles"
	membershipSection = "Memberships"
	privilegeSection  = "Privileges"
	rowSection        = "Row security"
	routineSection    = "Promoted functions"
	storedSection     = "Bookkeeping"
)

// Hazard is something about a statement that a reviewer should weigh.
type Hazard string

// The hazards.
const (
	TakesLock       Hazard = "takes-lock"
	RemovesAccess   Hazard = "removes-access"
	DropsRole       Hazard = "drops-role"
	ClosesPublic    Hazard = "closes-public"
	EndsConnections Hazard = "ends-connections"
)

// Options shape a plan.
type Options struct {
	// AllowDrops lifts the hold on dropping many users at once.
	AllowDrops bool
	// Users, unless nil, limits the plan and its problems to these users' roles, memberships and
	// values. Everything else must be in place already.
	Users []string
	// Objects adds privileges and policies to a plan that Users limits. That is complete only if the
	// plan turns out not to be structural, and the target has the same roles as the one that is in place.
	Objects bool
	// Obstacles are the failures to plan round.
	Obstacles *Obstacles
}

// Len counts the statements.
func (p *Plan) Len() int {
	n := 0
	for _, tx := range p.Transactions {
		n += len(tx.Statements)
	}
	return n
}

// Hash identifies the plan's SQL.
func (p *Plan) Hash() string {
	h := sha256.New()
	for _, tx := range p.Transactions {
		_, _ = fmt.Fprintf(h, "\x00%s\x00", tx.Datastore)
		for _, s := range tx.Statements {
			_, _ = h.Write([]byte(s.SQL + "\x00"))
		}
	}
	return hex.EncodeToString(h.Sum(nil))[:16]
}

// MarshalJSON adds the hash and the summary.
func (p *Plan) MarshalJSON() ([]byte, error) {
	type fields Plan
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false) // SQL is full of < and >
	err := encoder.Encode(struct {
		Hash    string           `json:"hash"`
		Access  *accessdiff.Diff `json:"access,omitempty"`
		Summary []string         `json:"summary"`
		*fields
	}{p.Hash(), p.access(), p.summary(), (*fields)(p)})
	return b.Bytes(), err
}

// Record returns the transaction without its references to the state, so that keeping it keeps no catalog in memory.
func (tx Transaction) Record() Transaction {
	statements := make([]Statement, len(tx.Statements))
	for i, s := range tx.Statements {
		statements[i] = Statement{SQL: s.SQL, Section: s.Section, Reasons: s.Reasons, Hazards: s.Hazards}
	}
	return Transaction{Datastore: tx.Datastore, Statements: statements, major: tx.serverMajor(), keeper: tx.Keeper()}
}

// Keeper names the role that runs the whole transaction, if that only changes who holds some profiles.
// Its first statement then switches to that role.
func (tx Transaction) Keeper() string {
	if tx.Site == nil || len(tx.Statements) == 0 {
		return tx.keeper
	}
	keeper := tx.Statements[len(tx.Statements)-1].as
	role := tx.Site.Cluster.Roles[keeper]
	keepsGroups := role != nil && role.Marker == schema.Marker{Kind: schema.KeeperRole, Of: rolename.KeeperOfGroups}
	if !keepsGroups || slices.ContainsFunc(tx.Statements[1:], func(s Statement) bool { return s.as != keeper || s.Section != membershipSection }) {
		return ""
	}
	return keeper
}

// Settings lists, as "name = value", what must be set while the transaction runs.
func (tx Transaction) Settings() []string {
	settings := []string{
		"search_path = pg_catalog, pg_temp",
		"lock_timeout = '100ms'", // readers queue behind a waiting lock request
		"statement_timeout = '10min'",
		"client_min_messages = warning",
		"permsync.applying = on", // tells the event trigger that this is a plan, not the application's DDL
	}
	if tx.serverMajor() >= 16 {
		settings = append(settings, "createrole_self_grant = ''")
	}
	return settings
}

func (tx Transaction) serverMajor() int {
	if tx.Site == nil {
		return tx.major
	}
	return tx.Site.Cluster.Major
}
