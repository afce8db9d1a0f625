package sqlgen

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// protections is what the event trigger knows of the model: which names the rules protect, and how the
// worker found each protected relation. After DDL the trigger works out the same facts, and closes a
// relation that has one which is not listed here. See triggers/close_openings.sql.
type protections struct {
	View     uint32           `json:"view"` // if the view has another OID, all OIDs here date from before a restore
	Rules    []protectedName  `json:"rules,omitempty"`
	Tables   []protectedGroup `json:"tables,omitempty"`
	Definers string           `json:"definers"` // the routines that run as their owner
}

// protectedName stands for all the rules that narrow access to one name. Its texts are LIKE patterns.
type protectedName struct {
	ID         int      `json:"id"`
	Schema     string   `json:"schema"`
	Name       string   `json:"name"`
	IsPattern  bool     `json:"is_pattern"`
	WithColumn string   `json:"with_column,omitempty"`
	Guards     string   `json:"guards,omitempty"`     // the column, for a guard
	Privileges []string `json:"privileges,omitempty"` // those that the guard binds
}

// anyFilterOrGuard is the ID of a rule that every filtered or guarded table is under. It keeps a table
// protected whose rules followed it to a name that they do not match.
const anyFilterOrGuard = 0

type protectedGroup struct {
	OIDs string `json:"oids"`
	protectedFacts
}

type protectedFacts struct {
	Rules     []int    `json:"rules,omitempty"`      // those that name it
	Guarded   []string `json:"guarded,omitempty"`    // a guard's ID and a column that it names
	Exposes   []int    `json:"exposes,omitempty"`    // the rules of other tables whose rows it may show
	Secured   bool     `json:"secured,omitempty"`    // a filter relies on its row security
	UserOwned bool     `json:"user_owned,omitempty"` // a role of permsync's owns it
}

// publishProtections comes first in a plan, so that the trigger covers a table before its first grant.
func (p *datastorePlan) publishProtections() {
	const beginning = "COMMENT ON VIEW permsync.protections"
	stored := p.db.Catalog.Stored.Protections
	if stored.View == 0 || !p.options.hasObjects() || p.cannotWrite(beginning) {
		return
	}
	if comment := describeProtections(p.db, stored.View); comment != stored.Comment {
		p.packer.alone(p.db, bookkeeping(beginning, "tells the event trigger what DDL must not open", " IS "+sqltext.Literal(comment)))
	}
}

func describeProtections(db *resolve.Datastore, view uint32) string {
	d := describer{db: db, facts: map[*schema.Object]*protectedFacts{}, seen: map[ruleTarget]bool{}}
	d.addRules()
	d.addTables()
	var definers []*schema.Object
	for _, o := range db.Catalog.Objects {
		isDefiner := o.Routine != nil && o.Routine.Definer
		if isDefiner && o.Origin == schema.Application && !db.Cluster.IsManaged(o.Owner) {
			definers = append(definers, o)
		}
	}
	return toJSON(protections{View: view, Rules: d.rules, Tables: d.groups(), Definers: oidList(definers)})
}

type describer struct {
	db    *resolve.Datastore
	rules []protectedName
	facts map[*schema.Object]*protectedFacts
	seen  map[ruleTarget]bool
}

// ruleTarget is what a rule applies to, as its row spells it.
type ruleTarget struct {
	object, column string // a column for a guard only
	privileges     schema.Privileges
}

func (d *describer) addRules() {
	model := d.db.Target.Model
	for _, f := range model.Restrictions {
		d.addRule(f.Datastore, ruleTarget{object: f.Object})
	}
	for _, p := range model.Permissions {
		if isFiltered := p.Filter != nil || p.Check != nil; isFiltered || p.Exclude || p.Columns != nil {
			d.addRule(p.Datastore, ruleTarget{object: p.Object})
		}
	}
	for _, g := range model.Guards {
		bound := objects.Columnar &^ objects.Virtual
		if action, err := d.db.Target.Actions.Find(g.Action); err == nil && action.Privileges != objects.All {
			bound &= action.Privileges
		}
		if bound != 0 && g.Column != "" {
			d.addRule(g.Datastore, ruleTarget{g.Object, g.Column, bound})
		}
	}
}

func (d *describer) addRule(datastore string, target ruleTarget) {
	if d.seen[target] || datastore != "" && d.db.Target.Datastore(datastore) != d.db {
		return
	}
	d.seen[target] = true
	name, err := objects.ParseName(target.object)
	if err != nil || name.IsSchema() {
		return
	}
	column := objects.ColumnPattern(target.column)
	rule := protectedName{
		ID: len(d.rules) + 1, Schema: likePattern(name.Schema), Name: likePattern(name.Name), IsPattern: name.IsPattern(),
		WithColumn: likePattern(name.With), Guards: likePattern(column),
	}
	for privilege := range target.privileges.Each {
		rule.Privileges = append(rule.Privileges, privilege.String())
	}
	d.rules = append(d.rules, rule)

	for _, o := range d.find(name) {
		if target.column != "" {
			for _, c := range column.Columns(o) {
				facts := d.bind(o, rule.ID)
				facts.Guarded = append(facts.Guarded, strconv.Itoa(rule.ID)+" "+c.Name)
			}
		} else if o.Kind.HasColumns() && !o.Invoker { // so that the trigger notices when a view stops being an invoker
			d.bind(o, rule.ID)
		}
	}
}

func (d *describer) find(name objects.Name) []*schema.Object {
	if name.IsPattern() {
		lacksColumn := func(o *schema.Object) bool { return name.HasWith() && name.With.Columns(o) == nil }
		return slices.DeleteFunc(d.db.Lookup.Pattern(name, true), lacksColumn)
	}
	found, _ := d.db.Lookup.Exact(name) // a rule that finds nothing protects its name all the same
	return found
}

func (d *describer) factsOf(o *schema.Object) *protectedFacts {
	if d.facts[o] == nil {
		d.facts[o] = &protectedFacts{UserOwned: d.db.Cluster.IsManaged(o.Owner)}
	}
	return d.facts[o]
}

func (d *describer) bind(o *schema.Object, rule int) *protectedFacts {
	facts := d.factsOf(o)
	if !slices.Contains(facts.Rules, rule) {
		facts.Rules = append(facts.Rules, rule)
	}
	return facts
}

func (d *describer) addTables() {
	for _, o := range d.db.Catalog.Objects {
		if o.Kind.HasColumns() && d.db.IsProtected(o) {
			wanted, _ := d.db.WantsRowSecurity(o)
			d.bind(o, anyFilterOrGuard).Secured = wanted && d.db.ProtectionOf(o).Filtered
		}
	}
	for _, o := range d.db.Catalog.Objects {
		if exposes := d.exposedRules(o); exposes != nil {
			d.factsOf(o).Exposes = exposes
		}
	}
}

func (d *describer) exposedRules(o *schema.Object) (rules []int) {
	// A table may take a new child or partition that is under its own rules.
	if facts := d.facts[o]; facts != nil && o.Kind == schema.Table {
		rules = slices.Clone(facts.Rules)
	}
	isOwnView := o.Origin == schema.Permsync && o.Kind == schema.View
	if len(o.Parents)+len(o.Children)+len(o.Reads) > 0 && !o.Invoker && !isOwnView {
		for _, source := range resolve.SharesRowsWith(o) {
			if facts := d.facts[source]; facts != nil {
				rules = append(rules, facts.Rules...)
			}
		}
	}
	slices.Sort(rules)
	return slices.Compact(rules)
}

// groups lists relations with the same facts together, which keeps the comment short.
func (d *describer) groups() (groups []protectedGroup) {
	var alike collect.Batches[string, *schema.Object]
	for _, o := range d.db.Catalog.Objects {
		if facts := d.facts[o]; facts != nil {
			alike.Add(toJSON(facts), o)
		}
	}
	for _, relations := range alike.All {
		groups = append(groups, protectedGroup{oidList(relations), *d.facts[relations[0]]})
	}
	return groups
}

// oidList puts a space on each side of every OID, so that the trigger can search the list as text.
func oidList(list []*schema.Object) string {
	text := []byte{' '}
	for _, o := range list {
		text = append(strconv.AppendUint(text, uint64(o.OID), 10), ' ')
	}
	return string(text)
}

func likePattern(part objects.NamePart) string {
	escape := strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)
	return strings.Join(collect.Map(part.Pieces, escape.Replace), "%")
}

func toJSON[T protections | *protectedFacts](value T) string {
	text, _ := json.Marshal(value) // strings, numbers and booleans always marshal
	return string(text)
}
