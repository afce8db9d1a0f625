.DEFAULT_GOAL := help
.PHONY: help build demo tools test test-apps test-quick test-all soak fuzz bench lint apidiff dist clean

# Empty outside a checkout of its own, and the binary then falls back on its build info.
VERSION   ?= $(shell test -e .git && git describe --tags --always --dirty 2>/dev/null)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
MAJORS    ?= 14 15 16 17 18 19
CHECKS    ?= 100
FUZZTIME  ?= 1m
FUZZED    ?= ./sqlgen/internal/objects ./sqlgen/internal/filter
TESTFLAGS ?=
PACKAGES  ?= ./...

LINT_VERSION    := 2.15.0
APIDIFF_VERSION := v0.0.0-20261211212107-2c960c75c82f
TOOL_DIR         = $(firstword $(subst :, ,$(shell go env GOPATH)))/bin

# Debian puts pgbouncer where an ordinary user's PATH does not reach.
export PATH := $(PATH):/usr/sbin

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-10s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build bin/permsync
	CGO_ENABLED=0 go build -ldflags '-X github.com/permsync/permsync/internal/version.described=$(VERSION)' -o bin/ ./cmd/permsync

demo: ## Show permsync at work on a throwaway PostgreSQL
	go run ./cmd/permsync demo

tools: ## Install what the tests need and this machine lacks: psql, pg_dump, pgbouncer, chromium, pg_partman
	@bash .ci/install-tools

test: tools ## Run the tests (PERMSYNC_TEST_POSTGRES=19 picks a version)
	go test -timeout 20m $(TESTFLAGS) $(PACKAGES)

test-apps: ## Install Django and drizzle-kit, and run the recipes for application migrations with them
	@bash .ci/install-tools apps
	cd internal/tests/apps/testdata/drizzle && npm install --ignore-scripts --no-package-lock --no-audit --no-fund
	go test -tags apps -timeout 20m $(TESTFLAGS) ./internal/tests/apps

test-quick: ## Run the tests that need no database: those named TestQuick, and the fuzz targets' seeds
	go test $(TESTFLAGS) -run '^(TestQuick|Fuzz)' ./...

test-all: tools ## Run the tests on each of MAJORS, with a CREATEROLE and a superuser worker
	@failed=; for major in $(MAJORS); do for worker in createrole superuser; do \
		echo "== PostgreSQL $$major, $$worker worker"; \
		PERMSYNC_TEST_POSTGRES=$$major PERMSYNC_TEST_WORKER=$$worker go test -count 1 -timeout 20m $(TESTFLAGS) ./... \
			|| failed="$$failed $$major/$$worker"; \
	done; done; \
	test -z "$$failed" || { echo "Failed on:$$failed" >&2; exit 1; }

soak: ## Compare permsync with the independent oracle on CHECKS random cases of about 110 edits
	go test ./internal/tests/oracle -count 1 -timeout 12h -run TestModel -oracle.cases=$(CHECKS)

fuzz: ## Run each fuzz target for FUZZTIME
	@for package in $(FUZZED); do \
		targets=$$(go test $$package -list '^Fuzz' | grep '^Fuzz') || { echo "Found no fuzz target in $$package" >&2; exit 1; }; \
		for target in $$targets; do \
			echo "== $$target"; \
			go test $$package -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) || exit; \
		done; \
	done

bench: ## Measure permsync beside its baselines (flags go in BENCHFLAGS)
	go run ./internal/tools/bench $(BENCHFLAGS)

lint: ## Run golangci-lint, building it first if need be
	@test "$$('$(TOOL_DIR)/golangci-lint' version --short 2>/dev/null)" = $(LINT_VERSION) || \
		GOBIN='$(TOOL_DIR)' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(LINT_VERSION)
	'$(TOOL_DIR)/golangci-lint' run ./...

apidiff: ## Fail if a public package no longer fits a program written against a release
	@go version -m '$(TOOL_DIR)/apidiff' 2>/dev/null | grep -qF $(APIDIFF_VERSION) || \
		GOBIN='$(TOOL_DIR)' go install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)
	@for released in testdata/released/*/api/*; do \
		changes=$$('$(TOOL_DIR)/apidiff' -incompatible $$released ./$${released##*/}) || exit; \
		test -z "$$changes" || { echo "Against $$released:"; echo "$$changes"; exit 1; } >&2; \
	done

dist: ## Build static archives for PLATFORMS, with checksums, into dist/
	rm -rf dist
	go run ./internal/tools/dist -version '$(VERSION)' -out dist $(PLATFORMS)

clean: ## Delete what build and dist made
	rm -rf bin dist
