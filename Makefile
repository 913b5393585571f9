# Tools that the checks and benchmarks download live here, outside the checkout.
GEOKERN_TOOLS ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/geokern-dev
export GEOKERN_TOOLS

VERSION := $(shell git describe --tags --always --dirty 2>/dev/null)
COMMIT := $(shell git rev-parse HEAD 2>/dev/null)
LDFLAGS := -X main.version=$(VERSION) -X main.commit=$(COMMIT)

GOLANGCI_LINT_VERSION := v2.15.0
GOLANGCI_LINT := $(GEOKERN_TOOLS)/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint
PEERS := $(GEOKERN_TOOLS)/peers
LINTERS := $(GEOKERN_TOOLS)/linters
FUZZTIME ?= 500x
FUZZJOBS ?= 2
# Debian packages are installed only where a command is missing.
APT_INSTALL = $(if $(filter 0,$(shell id -u)),,sudo) sh -c \
	'apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$$@"' apt-get

PIP_INSTALL = test -x $(1)/bin/pip || python3 -m venv $(1) || { $(APT_INSTALL) python3-venv && python3 -m venv $(1); } && \
	$(1)/bin/pip install -q --disable-pip-version-check

.PHONY: build test test-race test-arm64 test-bench test-dist fuzz lint lint-python linters generate check-generated \
	bench peers dist clean

.DEFAULT_GOAL := build

include internal/report/server/web.mk
include gpu/gpu.mk
include python/python.mk

build: web-assets
	CGO_ENABLED=0 go build -tags '$(WEB_TAGS)' -ldflags '$(LDFLAGS)' -o bin/geokern ./cmd/geokern

# make lint runs go vet.
test:
	go test -vet=off ./...

# The real data take the same paths, and ten times as long here.
test-race:
	GEOKERN_DATA= go test -race -short -vet=off ./...

# Emulation checks the NEON answers, and says nothing of their speed.
test-arm64:
	command -v qemu-aarch64 >/dev/null || $(APT_INSTALL) qemu-user
	GOARCH=arm64 CGO_ENABLED=0 go test -exec qemu-aarch64 -timeout 20m ./cpu ./internal/data/table ./internal/base/chebyshev

test-bench: linters
	$(LINTERS)/bin/python -m unittest discover -s bench

fuzz:
	.ci/fuzz $(FUZZTIME) $(FUZZJOBS) '$(FUZZ)'

lint: $(GOLANGCI_LINT) lint-python
	go vet ./...
	$(GOLANGCI_LINT) run ./...
	cd cpu/generate && go vet . && $(GOLANGCI_LINT) run .
	go mod tidy -diff

lint-python: linters
	$(LINTERS)/bin/ruff check .
	$(LINTERS)/bin/ruff format --check .
	$(LINTERS)/bin/mypy && $(LINTERS)/bin/mypy internal/data/crs

# The checkers and what the harness imports, without the peers' gigabytes.
linters:
	$(call PIP_INSTALL,$(LINTERS)) -c bench/requirements.txt ruff mypy numpy matplotlib

$(GOLANGCI_LINT):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)

generate:
	cd cpu/generate && go run .

check-generated: generate generate-python
	@changed=$$(git status --porcelain -- '*.s' '*_asm_*.go' python/geokern/_jobs.py); \
	test -z "$$changed" || { echo "generated files are out of date; commit what 'make generate generate-python' wrote:"; echo "$$changed"; exit 1; }

# BENCH passes options on, as in: make bench BENCH='--only dense --scale 0.1'
bench: build peers java
	$(PEERS)/bin/python bench/run.py $(BENCH)

peers:
	$(call PIP_INSTALL,$(PEERS)) -r bench/requirements.txt

PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64 linux/amd64/gpu

dist: web-assets wheel-builder $(if $(filter %/gpu,$(PLATFORMS)),gpu)
	rm -rf dist
	go run ./internal/dev/release -version '$(VERSION)' -ldflags '$(LDFLAGS)' -tags '$(WEB_TAGS)' -python '$(LINTERS)/bin/python' \
		-licenses '$(if $(WEB_TAGS),$(WEB_LICENSES))' $(PLATFORMS)

test-dist: python-tools
	$(MAKE) --no-print-directory dist PLATFORMS=$$(go env GOOS)/$$(go env GOARCH)
	.ci/installed $(PYTHON_TOOLS)

clean:
	rm -rf bin dist
