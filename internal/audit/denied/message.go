package denied

import (
	"regexp"
	"strings"
)

// Kind is a kind of refusal.
type Kind string

// The kinds.
const (
	Privilege   Kind = "privilege"
	RowSecurity Kind = "row-security"
	Login       Kind = "login"
)

type messageParser struct{ object, rows *regexp.Regexp }

func newMessageParser() messageParser {
	return messageParser{
		object: regexp.MustCompile(`(?s)^(?:permission denied for|must be owner of) (?:(?:materialized|foreign|foreign-data|large) )?\w+ (.+)$`),
		rows:   regexp.MustCompile(`(?s)row-level security policy.* for table "(.+)"$`),
	}
}

func isRefusal(state string) bool { return state == "42501" || state == "28000" || state == "28P01" }

func (p messageParser) refusal(r record) (Refusal, bool) {
	// The server's own trouble with file permissions has the same SQLSTATE.
	if !isRefusal(r.state) || r.user == "" || r.severity == "LOG" || r.severity == "WARNING" || strings.HasPrefix(r.message, "could not ") {
		return Refusal{}, false
	}
	refusal := Refusal{User: r.user, Database: r.database, Kind: Privilege, Command: r.command, Message: r.message}
	if r.state != "42501" || r.severity == "FATAL" || r.command == "startup" {
		refusal.Kind, refusal.Command = Login, ""
	} else if found := p.rows.FindStringSubmatch(r.message); found != nil {
		refusal.Kind, refusal.Object = RowSecurity, found[1]
	} else if found := p.object.FindStringSubmatch(r.message); found != nil {
		refusal.Object = found[1]
	}
	// These are stages of the protocol, not commands.
	if c := refusal.Command; c == "PARSE" || c == "BIND" || strings.HasPrefix(c, "idle") {
		refusal.Command = ""
	}
	return refusal, true
}
