# Installs the npm packages that tests/NAME pins into $(BUILD)/npm/NAME.
# A Node.js from elsewhere brings its own npm, and conflicts with Debian's.
NODE_PACKAGES := $(if $(shell command -v npm),,node)

CI_PACKAGES += $(NODE_PACKAGES)

$(BUILD)/npm/%/installed: tests/%/package.json tests/%/package-lock.json
	@scripts/install-packages build $(NODE_PACKAGES)
	@mkdir -p $(@D)
	@cp $^ $(@D)
	@cd $(@D) && npm ci --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel=error
	@touch $@
