package oracle

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/sync"
)

// tally counts what the cases reached.
type tally map[string]int

func (c tally) String() string {
	return strings.Join(each(slices.Sorted(maps.Keys(c)), func(name string) string { return fmt.Sprintf("%s: %d", name, c[name]) }), "\n")
}

// missing lists what the cases had to reach and did not.
func (c tally) missing() []string {
	wanted := slices.Concat(slices.Sorted(maps.Keys(hardPaths())), []string{
		"incremental passes", "crashes", "passes that met a lock", "revocations that overtook a pass",
		"filters of can that hide some rows", "tables stripped of their policies", "tables swapped", "views replaced",
		"partitions and children detached", "columns renamed", "guarded columns dropped",
		"instants after DDL", "users who were shut out until the next pass", "gains and losses that the access diff predicts",
		"rows that the access diff calls wider", "rows that the access diff calls narrower", "rows that the access diff calls different",
	}, caseKinds())
	return where(wanted, func(name string) bool { return c[name] == 0 })
}

// hardPaths gives, for what the cases must reach, a text that the SQL of a pass then holds.
func hardPaths() map[string]string {
	return map[string]string{
		"passes with transition roles": `CREATE ROLE "ps:old:`,
		"passes with guard roles":      `GRANT "ps:guard:`,
		"passes with $visible":         "EXISTS (SELECT FROM",
		"passes with $linked":          `FROM permsync."link:`,
		"passes with PROMOTE":          "SECURITY DEFINER",
	}
}

func (r *run) countPaths() {
	sql := printed(r.ran)
	for path, sign := range hardPaths() {
		if strings.Contains(sql, sign) {
			r.reached[path]++
		}
	}
}

func (r *run) countPass(result sync.Result) {
	if r.ran = append(r.ran, result.Transactions...); !result.Full && result.Statements() > 0 {
		r.reached["incremental passes"]++
	}
}
