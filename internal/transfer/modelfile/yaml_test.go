package modelfile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

func readYAML(data string) (modelrow.Set, error) {
	f, err := textfile.Read("f.yaml", strings.NewReader(data), "")
	if err != nil {
		return nil, err
	}
	return ReadYAML(f, Options{})
}

// versionOne must stay readable, and be written back byte for byte.
const versionOne = `version: 1
settings:
  public: named
  retention: "400"
datastores:
  - code: main
actions:
  - code: getStores
    type: existing-data
    privileges: [SELECT]
profiles:
  - code: BASE
    description: ""
    public: null
    number: "0042"
  - code: VENTAS
    description: Ventas y facturación
    order: -1
    includes:
      - BASE
    permissions:
      - {object: '*', action: SELECT, columns: [id, "no"]}
      - object: ventas.sale
        action: UPDATE
        filter: {total: {$lt: 12345678901234567890.10}, zona: [null, true, "1"]}
restrictions:
  - object: t
    action: ALL
    filter: !json null
users:
  - code: ana
    enabled: false
    profiles:
      - VENTAS
      - profile: BASE
        from: 2027-04-03T10:00:00.5Z
        until: infinity
`

func TestVersionOne(t *testing.T) {
	set, err := readYAML(versionOne)
	if err != nil {
		t.Fatal(err)
	}
	want := []string{
		"setting|public|named", "setting|retention|400", "datastore|main", `action|getStores|?|existing-data|["SELECT"]`,
		"profile|BASE||∅|?|0042", "profile|VENTAS|Ventas y facturación|?|?|?|-1", "user|ana|?|?|?|false",
		"assignment|ana|VENTAS", "assignment|ana|BASE|?|2027-04-03T10:00:00.5Z|infinity", "inclusion|VENTAS|BASE",
		`permission|VENTAS|*|SELECT|["id", "no"]`,
		`permission|VENTAS|ventas.sale|UPDATE|?|{"total": {"$lt": 12345678901234567890.10}, "zona": [null, true, "1"]}`,
		"restriction|t|ALL|null",
	}
	if diff := cmp.Diff(want, lines(set)); diff != "" {
		t.Error(diff)
	}
	written, err := WriteYAML(set)
	if diff := cmp.Diff(versionOne, string(written)); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestHandWrittenYAML(t *testing.T) {
	set, err := readYAML(`---
version: "1"
profiles:
  - permissions: [{object: a, action: select, filter: &mine {who: {$user: login}}}, {object: b, action: select, filter: *mine}]
    code: 007
    description: No
    public: yes
---
`)
	want := []string{
		"profile|007|No|true", `permission|007|a|select|?|{"who": {"$user": "login"}}`, `permission|007|b|select|?|{"who": {"$user": "login"}}`,
	}
	if diff := cmp.Diff(want, lines(set)); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestYAMLFaultsNameLineAndCause(t *testing.T) {
	const rule = "version: 1\nrestrictions:\n  - object: t\n    filter: "
	laughs := "version: 1\na0: &a0 [x, x]\n"
	for i := range 60 {
		laughs += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	for data, want := range map[string]string{
		"future: x\nversion: 2\n":                                  "f.yaml:2: the file is of version 2 and this permsync reads version 1",
		"profiles: []\n":                                           `f.yaml:1: a permsync model needs the line "version: 1"`,
		"# nothing\n":                                              "f.yaml:1: the file holds only comments",
		"version: 1\nperfiles: []\n":                               `f.yaml:2: a model has no key "perfiles"`,
		"version: 1\nusers:\n  - password: x\n":                    `f.yaml:3: the user has no key "password"`,
		"version: 1\nusers:\n  code: ana\n":                        "f.yaml:3: users must be a list",
		"version: 1\nusers: []\nusers: []\n":                       `f.yaml:3: the key "users" is already on line 2`,
		"version: 1\nusers:\n\t- code: ana\n":                      "f.yaml:3: not valid YAML",
		"version: 1\nguards:\n  - object: *\n":                     "f.yaml:3: not valid YAML: did not find expected alphabetic or numeric character; a pattern",
		"version: 1\nguards:\n  - object: *x\n":                    "f.yaml:3: not valid YAML: unknown anchor",
		"version: 1\n---\nversion: 1\n":                            "f.yaml:2: a second YAML document",
		"version: 1\nusers:\n  - code: !x y\n":                     "f.yaml:3: \"!x\" is a YAML tag",
		"version: 1\nusers:\n  - code: \"a\\0\"\n":                 "NUL character",
		rule + "{zip: 01234}\n":                                    `f.yaml:4: "01234" may be a number or text`,
		rule + "{a: 1, a: 2}\n":                                    `f.yaml:4: the key "a" is already`,
		rule + "&self [*self]\n":                                   "f.yaml:4: nested deeper than the limit",
		rule + strings.Repeat("[", 1e6):                            "nested deeper than the limit",
		laughs:                                                     "aliases expand beyond the limit",
		"version: 1\nprofiles:\n  - permissions:\n    - filter:\n": "f.yaml:4: filter is empty, which would limit nothing",
	} {
		if _, err := readYAML(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q: got %v, want %s", data, err, want)
		}
	}
}
