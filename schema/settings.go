package schema

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// Setting names a row of permsync.setting.
type Setting string

// The settings.
const (
	SettingPublic     Setting = "public"
	SettingDatastores Setting = "datastores"
	SettingGateway    Setting = "gateway"
	SettingNotify     Setting = "notify"
	SettingRetention  Setting = "retention"
	// SettingOutsideRoles lists the roles that MEMBER permissions may hand out.
	SettingOutsideRoles Setting = "outside_roles"
)

// Settings holds the value of each setting. A missing one has its default.
type Settings map[Setting]string

// DefaultSettings returns the settings of a new installation.
func DefaultSettings() Settings {
	return Settings{
		SettingPublic: "named", SettingDatastores: "one", SettingGateway: "", SettingNotify: "on", SettingRetention: "400",
		SettingOutsideRoles: "",
	}
}

// Get returns the value of a setting, or its default.
func (s Settings) Get(name Setting) string {
	if value, set := s[name]; set {
		return value
	}
	return DefaultSettings()[name]
}

// Gateways lists the logins in the gateway setting.
func (s Settings) Gateways() []string { return splitNames(s[SettingGateway]) }

// OutsideRoles lists the roles in the outside_roles setting.
func (s Settings) OutsideRoles() []string { return splitNames(s[SettingOutsideRoles]) }

// splitNames reads names separated by commas, each once.
func splitNames(list string) (names []string) {
	for name := range strings.SplitSeq(list, ",") {
		if name = strings.TrimSpace(name); name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// Check refuses an unknown setting and a value that the setting does not take.
func (s Setting) Check(value string) error {
	var pattern, takes string
	switch s {
	case SettingPublic:
		pattern, takes = "named|all|keep", "named, all or keep"
	case SettingDatastores:
		pattern, takes = "one|all", "one or all"
	case SettingGateway:
		pattern, takes = ".*", "login roles separated by commas"
	case SettingOutsideRoles:
		pattern, takes = ".*", "roles separated by commas"
	case SettingNotify:
		pattern, takes = "on|off", "on or off"
	case SettingRetention:
		pattern, takes = "[1-9][0-9]{0,4}|forever", "a number of days or forever"
	default:
		return fmt.Errorf("there is no setting %q; the settings are %v", s, slices.Sorted(maps.Keys(DefaultSettings())))
	}
	if !regexp.MustCompile("^(" + pattern + ")$").MatchString(value) {
		return fmt.Errorf("setting %s takes %s, not %q", s, takes, value)
	}
	return nil
}

// ReadSettings reads every setting.
func ReadSettings(ctx context.Context, db Querier) (Settings, error) {
	settings := DefaultSettings()
	var b batch
	queueSettings(&b, settings)
	return settings, b.send(ctx, db)
}

func queueSettings(b *batch, settings Settings) {
	var name, value string
	b.queue("settings", `SELECT name, value FROM permsync.setting`, nil,
		[]any{&name, &value}, func() { settings[Setting(name)] = value })
}
