package localpg

import (
	"context"
	"fmt"
	"os/exec"
	"strconv"
)

// Tool finds a client program such as psql, pg_dump or pg_dumpall that works with this server. The
// downloaded builds have none, so it is an installed one.
func (s *Server) Tool(ctx context.Context, name string) (string, error) {
	if own := executable(s.build.bin, name); exists(own) && len(s.build.libraries) == 0 {
		return own, nil
	}
	newest, newestFound := "", 0
	for dir := range installedFolders(ctx) {
		if path := executable(dir, name); exists(path) {
			if major := majorOf(ctx, path); major >= s.Major {
				return path, nil
			} else if major > newestFound {
				newest, newestFound = path, major
			}
		}
	}
	// The dump programs refuse a newer server; the others cope.
	if newest == "" || name == "pg_dump" || name == "pg_dumpall" {
		return "", fmt.Errorf("found no %s for PostgreSQL %d: install its client programs (Debian: postgresql-client-%[2]d)", name, s.Major)
	}
	return newest, nil
}

// Command prepares a [Server.Tool] to connect to this server, whatever libpq variables are set.
func (s *Server) Command(ctx context.Context, tool string, args ...string) (*exec.Cmd, error) {
	path, err := s.Tool(ctx, tool)
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Env = append(cleanEnviron(),
		"PGHOST="+Host, "PGPORT="+strconv.Itoa(s.Port), "PGUSER="+superuser, "PGCLIENTENCODING=UTF8")
	return cmd, nil
}
