package localpg

import (
	"context"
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
		"/opt/homebrew/opt/libpq/bin",
		"/usr/local/opt/libpq/bin",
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
