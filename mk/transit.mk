# The Transit routes against node-vault, from npm. hvac's tests are part of make test.
TRANSIT_NODE := $(BUILD)/node-vault

# A Node.js from elsewhere brings its own npm, and conflicts with Debian's.
NODE_PACKAGES := $(if $(shell command -v npm),,node)

CI_PACKAGES += $(NODE_PACKAGES)
CI_STAGES += test-transit

.PHONY: test-transit
test-transit: all $(TRANSIT_NODE)/installed
	@scripts/install-packages test
	@NODE_PATH='$(abspath $(TRANSIT_NODE))/node_modules' PYTHONPATH=tests/e2e $(PYTEST) tests/transit

$(TRANSIT_NODE)/installed: tests/transit/package.json tests/transit/package-lock.json
	@scripts/install-packages build $(NODE_PACKAGES)
	@mkdir -p $(@D)
	@cp $^ $(@D)
	@cd $(@D) && npm ci --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel=error
	@touch $@
