package localpg

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
)

// configure writes the settings and the login rules. Later lines of postgresql.conf win, so those of a
// copied cluster need no removing.
func (s *Server) configure() error {
	// The folder is the server account's by now; a Root keeps links in it from leading us elsewhere.
	data, err := os.OpenRoot(s.DataDir())
	if err != nil {
		return err
	}
	defer data.Close()
	if err := data.WriteFile("pg_hba.conf", []byte(loginRules(s.options.PasswordAuth)), 0o600); err != nil {
		return err
	}
	conf, err := data.OpenFile("postgresql.conf", os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	return fillFile(conf, strings.NewReader(settingLines(s.options.Settings)))
}

func settingLines(settings map[string]string) string {
	all := map[string]string{"lc_messages": "C"}
	maps.Copy(all, settings)
	all["listen_addresses"] = Host
	all["unix_socket_directories"] = ""

	escape := strings.NewReplacer(`\`, `\\`, `'`, `''`, "\n", `\n`)
	var lines strings.Builder
	for _, name := range slices.Sorted(maps.Keys(all)) {
		fmt.Fprintf(&lines, "%s = '%s'\n", name, escape.Replace(all[name]))
	}
	return lines.String()
}

func loginRules(passwordAuth bool) string {
	method := "trust"
	if passwordAuth {
		method = "scram-sha-256"
	}
	return fmt.Sprintf(`host replication postgres %[1]s/32 trust
host all postgres,worker,app_owner %[1]s/32 trust
host all all %[1]s/32 %[2]s
`, Host, method)
}
