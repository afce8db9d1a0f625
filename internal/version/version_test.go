package version

import (
	"runtime/debug"
	"testing"
)

func TestChoose(t *testing.T) {
	const module = "github.com/permsync/permsync"
	commit := debug.BuildSetting{Key: "vcs.revision", Value: "0123456789abcdef0123"}
	dirty := debug.BuildSetting{Key: "vcs.modified", Value: "true"}
	release, devel := debug.Module{Version: "v1.2.3"}, debug.Module{Version: "(devel)"}

	for name, test := range map[string]struct {
		described string
		info      debug.BuildInfo
		want      string
	}{
		"the linker wins":  {"v2.0.0-3-gabc", debug.BuildInfo{Main: release}, "v2.0.0-3-gabc"},
		"module version":   {"", debug.BuildInfo{Main: release, Settings: []debug.BuildSetting{commit}}, "v1.2.3"},
		"commit":           {"", debug.BuildInfo{Main: devel, Settings: []debug.BuildSetting{commit}}, "0123456789ab"},
		"edited checkout":  {"", debug.BuildInfo{Main: devel, Settings: []debug.BuildSetting{dirty, commit}}, "0123456789ab-dirty"},
		"nothing recorded": {"", debug.BuildInfo{Main: devel}, "devel"},
		"no build info":    {"", debug.BuildInfo{}, "devel"},
		"embedded":         {"", debug.BuildInfo{Main: release, Deps: []*debug.Module{{Path: module, Version: "v0.4.0"}}}, "v0.4.0"},
		"embedded from a folder": {"", debug.BuildInfo{
			Main: release, Deps: []*debug.Module{{Path: module, Version: "v0.4.0", Replace: &devel}},
		}, "devel"},
	} {
		if got := choose(test.described, &test.info); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}
