package can

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// askMember answers whether the model makes someone a member of an outside role. A super profile does not.
func askMember(t *resolve.Target, q Question) (Answer, error) {
	who, err := newAsker(t, &q)
	if err != nil {
		return Answer{}, err
	}
	role, _ := t.FindOutsideRole(q.Object)
	q.Action = resolve.MemberAction
	a := Answer{Question: q}
	if who.db.Cluster.Roles[role] == nil {
		a.Missing = []string{"there is no role " + sqltext.Ident(role)}
		return a, nil
	}
	for _, m := range who.db.Members {
		switch {
		case !who.held.Has(m.Profile) || !who.db.Cluster.Inherited(m.Role)[role]:
		case m.Refusal != "":
			a.Missing = append(a.Missing, fmt.Sprintf("%s does not give it: %s", m.Row, m.Refusal))
		case m.Role == role:
			a.Chains = append(a.Chains, who.chain(m.Profile, "permission "+m.Row))
		default:
			a.Chains = append(a.Chains, who.chain(m.Profile, "permission "+m.Row, fmt.Sprintf("%s is a member of %s", sqltext.Ident(m.Role), sqltext.Ident(role))))
		}
	}
	if a.Allowed = len(a.Chains) > 0; a.Allowed {
		a.Missing = nil
		who.limitByLogin(&a)
	} else if why := who.whyUnusable(); why != "" {
		a.Missing = []string{why}
	} else if a.Missing == nil {
		a.Missing = []string{"no profile that is held has MEMBER on " + sqltext.Ident(role)}
	}
	return a, nil
}

// checkRoleExists keeps a misspelt name from being answered with "nobody".
func checkRoleExists(t *resolve.Target, q Question) error {
	if role, _ := t.FindOutsideRole(q.Object); t.Datastore(q.Datastore).Cluster.Roles[role] == nil {
		return fmt.Errorf("there is no role %s", sqltext.Ident(role))
	}
	return nil
}

// outsideChain explains a privilege that no permission on the object gives.
func (who asker) outsideChain(privilege schema.Privileges, o *schema.Object, column string) []string {
	acl := o.ACL
	for _, c := range o.Columns {
		if column == "" || c.Name == column {
			acl = slices.Concat(acl, c.ACL)
		}
	}
	for _, m := range who.db.Members {
		if m.Refusal == "" && who.held.Has(m.Profile) && who.db.Outsider(m.Role).Holds(&schema.Object{ACL: acl})&privilege != 0 {
			return who.chain(m.Profile, "permission "+m.Row, fmt.Sprintf("role %s has %s on %s outside permsync", sqltext.Ident(m.Role), privilege, o))
		}
	}
	return []string{"user " + who.user.Code, fmt.Sprintf("owns %s or has %s on it outside permsync", o, privilege)}
}
