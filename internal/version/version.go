// Package version tells which permsync this binary is.
package version

import "runtime/debug"

// described is set by the linker to the output of git describe; see the Makefile.
var described string

// String is the release that the linker stamped, else the module version or the commit that the Go
// toolchain recorded, else "devel".
func String() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		info = &debug.BuildInfo{}
	}
	return choose(described, info)
}

func choose(described string, info *debug.BuildInfo) string {
	const module = "github.com/permsync/permsync"
	if described != "" {
		return described
	}
	// In an application that embeds the worker, the main module and the commit are the application's.
	for _, dependency := range info.Deps {
		if dependency.Path != module {
			continue
		}
		if dependency.Replace != nil {
			dependency = dependency.Replace
		}
		return firstKnown(dependency.Version)
	}
	return firstKnown(info.Main.Version, commit(info))
}

func firstKnown(versions ...string) string {
	for _, version := range versions {
		if version != "" && version != "(devel)" {
			return version
		}
	}
	return "devel"
}

func commit(info *debug.BuildInfo) string {
	settings := map[string]string{}
	for _, setting := range info.Settings {
		settings[setting.Key] = setting.Value
	}
	revision := settings["vcs.revision"]
	revision = revision[:min(12, len(revision))]
	if revision != "" && settings["vcs.modified"] == "true" {
		revision += "-dirty"
	}
	return revision
}
