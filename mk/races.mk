# The daemon under ThreadSanitizer.
CI_STAGES += test-races

.PHONY: test-races
test-races: SEALWAXD = $(BUILD)/tsan/sealwaxd
test-races:
	@scripts/install-packages $(TEST_PACKAGES)
	@$(MAKE) $(PARALLEL) BUILD=$(BUILD)/tsan SANITIZE=thread CFLAGS='-O1 -g1' all
	@export PYTHONPATH=tests/e2e; $(PYTEST) tests/races
