package schema

import (
	"slices"
	"strings"
	"testing"
)

func TestQuickACLParser(t *testing.T) {
	for text, want := range map[string]ACL{
		``:             nil,
		`=X/owner`:     {{Grantee: Public, Grantor: "owner", Privileges: Execute}},
		`a=r*wd*/b`:    {{Grantee: "a", Grantor: "b", Privileges: Select | Update | Delete, Grantable: Select | Delete}},
		`a=U/b c=Cc/a`: {{Grantee: "a", Grantor: "b", Privileges: Usage}, {Grantee: "c", Grantor: "a", Privileges: Create | Connect}},
		`"a =r/""x"""=a/"the owner" "ps:users"=D/"=/"`: {
			{Grantee: `a =r/"x"`, Grantor: "the owner", Privileges: Insert}, {Grantee: "ps:users", Grantor: "=/", Privileges: Truncate},
		},
	} {
		if got, err := (aclParser{}).parse(text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v and error %v, want %v", text, got, err, want)
		}
	}
	if _, err := (aclParser{}).parse("a=rZ/b"); err == nil || !strings.Contains(err.Error(), "'Z'") {
		t.Errorf("an unknown privilege gives the error %v, which should name it", err)
	}
}
