// Package apps runs the recipes of docs/migrations.md with the real tools, beside a worker and a user
// who reads without pause. The tests of Django and drizzle-kit have the build tag apps; `make test-apps`
// installs those tools and runs them.
package apps
