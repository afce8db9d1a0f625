package sqltext

import (
	"fmt"
	"strings"
)

// PsqlDatabase spells, as an argument of a psql command, a connection string that names a database and nothing else.
func PsqlDatabase(name string) string {
	option := "dbname='" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(name) + "'"
	return "'" + strings.NewReplacer(`\`, `\\`, `'`, `''`, "\n", `\n`, "\r", `\r`).Replace(option) + "'"
}

// PsqlConnect writes the commands that connect psql to what some arguments spell together. They go
// through a variable, because \connect takes the double quotes out of anything else.
func PsqlConnect(arguments string, sameServer bool) string {
	reuse := "off"
	if sameServer {
		reuse = "on"
	}
	return fmt.Sprintf("\\set permsync_to %s\n\\connect -reuse-previous=%s :\"permsync_to\"\n", arguments, reuse)
}
