# The page of 'geokern serve'. Its packages are pinned in $(WEB)/package-lock.json.
WEB := internal/report/server/web
WEB_MODULES := $(WEB)/node_modules
NPM_CI := cd $(WEB) && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error

# OpenLayers, and what is bundled in its ol.js.
WEB_LICENSES := $(WEB_MODULES)/ol/LICENSE.md $(foreach name,earcut pbf quickselect rbush,$(WEB_MODULES)/$(name)/LICENSE)

.PHONY: web-assets lint-web test-web

ifneq ($(shell command -v npm),)
WEB_TAGS := openlayers
web-assets: $(WEB_MODULES)/.assets
else
web-assets:
	@echo "npm is missing, so OpenLayers is not embedded; the page of 'geokern serve' will load it from a CDN" >&2
endif

$(WEB_MODULES)/.assets: $(WEB)/package-lock.json
	$(NPM_CI) --omit=dev
	touch $@

$(WEB_MODULES)/.checks: $(WEB)/package-lock.json
	$(NPM_CI) --include=dev
	touch $(WEB_MODULES)/.assets $@

lint-web: $(WEB_MODULES)/.checks
	cd $(WEB) && npm run --silent lint
	go vet -tags openlayers ./internal/report/server

# The second binary is a plain build, whose page asks a CDN for OpenLayers. The test answers in its place.
test-web: $(WEB_MODULES)/.checks
	test -n "$$CHROMIUM" || command -v chromium >/dev/null || $(APT_INSTALL) chromium
	go test -tags openlayers -run OpenLayers ./internal/report/server
	go build -tags openlayers -o bin/web/geokern ./cmd/geokern
	go build -o bin/web/geokern-plain ./cmd/geokern
	cd $(WEB) && GEOKERN=$(CURDIR)/bin/web/geokern npm test --silent
