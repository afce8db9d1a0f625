package main

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/schema"
)

// The page's sh blocks are: the everyday commands, the export, the pull request's job, and the import after the merge.
func TestTheAdministratorsPageWorksAsWritten(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.Admin().Exec("CREATE ROLE pool LOGIN")
	s.App(`CREATE SCHEMA sales; CREATE TABLE sales.sale AS SELECT generate_series(1, 2) AS tenant; CREATE SCHEMA hr; CREATE TABLE hr.payroll (salary int)`)
	s.Allow("SELLER", "SELECT", "sales.sale", `{"tenant": 1}`)
	s.Allow("HR", "SELECT", "hr.payroll")
	for _, table := range schema.Tables() {
		s.Allow("CI", "SELECT", "permsync."+table)
		s.Allow("SECURITY", "ALL", "permsync."+table)
	}
	s.User("ana", "SELLER")
	s.User("ci", "CI")
	s.User("maria", "SECURITY")
	s.Edit(`UPDATE setting SET value = 'pool' WHERE name = 'gateway'`)
	s.Pass()

	page := readDoc(t, "administrator.md")
	sh := regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(page, -1)
	tests := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindStringSubmatch(page)[1]
	as := func(user string) string {
		return fmt.Sprintf("export PERMSYNC_DATABASE_URL='%s'\n", s.URL(user, pgtest.Database))
	}
	script := fmt.Sprintf("export GATEWAY_URL='%s'\ncat > access.yaml <<'YAML'\n%sYAML\ncat > job.sh <<'JOB'\n%sJOB\n", s.URL("pool", pgtest.Database), tests, sh[2][1]) +
		as("maria") + sh[0][1] + sh[1][1] + as("ci") + `
		bash -e job.sh
		grep "Nobody's access changes" access-diff.txt
		grep 'tests="4" failures="0" errors="0" skipped="0"' access.xml
		rules=$(cat rules.yaml)
		echo "${rules/description: SELLER/description: SELLER$'\n'    includes: [HR]}" > rules.yaml
		if bash -e job.sh; then echo "the job passed a leak"; exit 1; fi
		grep "1 user (ana) gains SELECT on hr.payroll, through SELLER" access-diff.txt
		grep 'failures="2" errors="0"' access.xml
		` + as("maria") + sh[3][1]
	if _, err := runShell(t, s.Cluster, script); err != nil {
		t.Fatal(err)
	}
	s.Pass()
	s.Login("ana").Sees("TABLE hr.payroll")
}
