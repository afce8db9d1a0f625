package localpg

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// withHTTP stands in for npm on a machine that only has its configuration.
func (d downloader) withHTTP(ctx context.Context) (build, error) {
	return d.fromTarball(ctx, func(p npmPackage, _ string) (io.ReadCloser, error) {
		registry := configuredRegistry()
		if registry == "" {
			return nil, errors.New("neither npm_config_registry nor ~/.npmrc names a registry")
		}
		d.announce(p.major, "from the npm registry")
		return fetch(ctx, fmt.Sprintf("%s/%s/-/%s-%s.tgz", strings.TrimRight(registry, "/"), p.name(), p.platform, p.version))
	})
}

func fetch(ctx context.Context, address string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
	if err != nil {
		return nil, errors.New("the npm registry's address is not a URL") // err would repeat its password
	}
	response, err := (&http.Client{Timeout: 10 * time.Minute}).Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		response.Body.Close()
		return nil, fmt.Errorf("getting %s: %s", request.URL.Redacted(), response.Status)
	}
	return response.Body, nil
}

// configuredRegistry follows npm's order. It skips the current folder's .npmrc, which need not be the user's.
func configuredRegistry() string {
	userConfig := npmVariable("userconfig")
	if home, err := os.UserHomeDir(); err == nil && userConfig == "" {
		userConfig = filepath.Join(home, ".npmrc")
	}
	text, _ := os.ReadFile(userConfig) // no file, no settings
	settings := map[string]string{}
	for line := range strings.Lines(string(text)) {
		if key, value, ok := strings.Cut(line, "="); ok {
			settings[strings.TrimSpace(key)] = os.ExpandEnv(strings.Trim(value, " \t\r\n\"'"))
		}
	}
	return cmp.Or(settings[npmScope+":registry"], npmVariable("registry"), settings["registry"])
}

func npmVariable(name string) string {
	return cmp.Or(os.Getenv("npm_config_"+name), os.Getenv("NPM_CONFIG_"+strings.ToUpper(name)))
}
