package stories

import (
	"fmt"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

func TestInclusionsAreJudgedAlikeEverywhere(t *testing.T) {
	s := once(t)
	s.Edit(`INSERT INTO usuarioperfil (fcodigo, fdescripcion, ftipo) VALUES
		('g', '', 'GUEST'), ('o', '', 'OPERATOR'), ('p', '', 'OPERATOR'), ('s', '', 'SUPERVISOR'), ('d', '', 'DIRECTOR'), ('x', '', NULL), ('y', '', NULL)`)
	state, err := sync.Read(t.Context(), s.Pool, s.Options)
	if err != nil {
		t.Fatal(err)
	}
	for inclusions, valid := range map[string]bool{ // "ds" says that d includes s
		"ds so og": true, "op": true, "xd": true, "gx": true, "dx xs": true, "do dp og pg": true,
		"go": false, "sd": false, "gx xy yo": false, "yo xy gx": false, "xx": false, "op po": false, "xy yo ox": false,
	} {
		csv, sql := "fperfil,fincluido\n", ""
		state.Model.Inclusions = nil
		for pair := range strings.FieldsSeq(inclusions) {
			csv += fmt.Sprintf("%c,%c\n", pair[0], pair[1])
			sql += fmt.Sprintf("INSERT INTO usuarioperfil_incluye VALUES ('%c', '%c');", pair[0], pair[1])
			state.Model.Inclusions = append(state.Model.Inclusions, schema.Inclusion{Profile: pair[:1], Included: pair[1:]})
		}
		file, err := transfer.ReadFiles([]string{"-"}, strings.NewReader(csv), transfer.FileOptions{})
		if err != nil {
			t.Fatal(err)
		}
		var options transfer.ImportOptions
		options.DryRun = true
		_, importErr := transfer.Import(t.Context(), s.Pool, file, options)
		triggerErr := s.Editor().Try(sql + "DELETE FROM usuarioperfil_incluye")
		problems := sqlgen.Resolve(state).Plan(sqlgen.Options{}).Problems
		if (importErr == nil) != valid || (triggerErr == nil) != valid || (len(problems) == 0) != valid {
			t.Errorf("%q should be valid: %t; import says %v, the trigger %v and the worker %v", inclusions, valid, importErr, triggerErr, problems)
		}
	}
}
