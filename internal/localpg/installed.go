package localpg

import (
	"context"
	"fmt"
	"iter"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
)

func installedBuild(ctx context.Context, major int, account account) (build, bool) {
	for dir := range installedFolders(ctx) {
		if !exists(executable(dir, "initdb")) || !account.reaches(dir) {
			continue
		}
		if found := majorOf(ctx, executable(dir, "postgres")); supported(found) && (major == 0 || major == found) {
			return build{major: found, bin: dir}, true
		}
	}
	return build{}, false
}

// installedFolders yields the places that may hold PostgreSQL's programs, the user's own choice first.
func installedFolders(ctx context.Context) iter.Seq[string] {
	return func(yield func(string) bool) {
		folders := slices.DeleteFunc(filepath.SplitList(os.Getenv("PATH")), func(dir string) bool { return !filepath.IsAbs(dir) })
		for _, dir := range append(folders, packageFolders()...) {
			if !yield(dir) {
				return
			}
		}
		// Last, because it costs a process and rarely knows more.
		if dir, err := output(exec.CommandContext(ctx, "pg_config", "--bindir")); err == nil {
			yield(dir)
		}
	}
}

// packageFolders lists where package managers put PostgreSQL, each one's newest version first.
func packageFolders() []string {
	var folders []string
	for _, pattern := range []string{
		"/usr/lib/postgresql/*/bin",
		"/usr/pgsql-*/bin",
		"/usr/libexec/postgresql*",
		"/usr/local/pgsql/bin",
		"/opt/homebrew/opt/postgresql*/bin",
		"/usr/local/opt/postgresql*/bin",
		"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
		"/opt/local/lib/postgresql*/bin",
		"/Applications/Postgres.app/Contents/Versions/*/bin",
		filepath.Join(os.Getenv("ProgramFiles"), "PostgreSQL", "*", "bin"),
	} {
		if filepath.IsAbs(pattern) {
			matches, _ := filepath.Glob(pattern) // a malformed pattern just matches nothing
			slices.Reverse(matches)
			folders = append(folders, matches...)
		}
	}
	return folders
}

// majorOf asks a PostgreSQL program for its major version. Zero means that it gave none.
func majorOf(ctx context.Context, program string) int {
	version, _ := output(exec.CommandContext(ctx, program, "--version"))
	match := regexp.MustCompile(`\(PostgreSQL\) (\d+)`).FindStringSubmatch(version)
	if match == nil {
		return 0
	}
	major, _ := strconv.Atoi(match[1])
	return major
}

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
