package migrations

import (
	"embed"
	"fmt"
	"io/fs"
	"strings"
	"testing/fstest"
)

//go:embed */*.sql
var files embed.FS

func latest() int {
	folders, _ := files.ReadDir(".") // the root is always there
	return len(folders)
}

// script joins the files of one version whose names match a pattern.
func script(version int, pattern string) string {
	var sql strings.Builder
	names, _ := fs.Glob(files, fmt.Sprintf("%04d/%s", version, pattern)) // the patterns are valid
	for _, name := range names {
		text, _ := files.ReadFile(name) // the name comes from files
		sql.Write(text)
		sql.WriteString("\n")
	}
	fmt.Fprintf(&sql, "UPDATE permsync.installation SET version = %d", version)
	return sql.String()
}

// upFiles holds each version as the one file that golang-migrate expects.
func upFiles() fs.FS {
	up := fstest.MapFS{}
	for version := 1; version <= latest(); version++ {
		up[fmt.Sprintf("%d_permsync.up.sql", version)] = &fstest.MapFile{Data: []byte(script(version, "*"))}
	}
	return up
}

// DatastoreScripts returns the SQL that a datastore other than main still lacks, version by version.
// The first needs the schema to exist and the setting permsync.prefix.
func (i Installation) DatastoreScripts() (scripts []string) {
	for version := i.Version + 1; version <= latest(); version++ {
		scripts = append(scripts, script(version, "*_datastore_*"))
	}
	return scripts
}
