# The console in headless Chromium. Screenshots are left in $(BUILD)/console/.
CI_PACKAGES += console
CI_STAGES += test-console
CONSOLE_FLAGS ?=

.PHONY: test-console
test-console: all
	@scripts/install-packages test console
	@PYTHONPATH=tests/e2e SCREENSHOTS='$(BUILD)/console' $(PYTEST) $(CONSOLE_FLAGS) tests/console
