# The daemon and the PKCS#11 module under ThreadSanitizer.
CI_STAGES += test-races

.PHONY: test-races
test-races: SEALWAXD = $(BUILD)/tsan/sealwaxd
test-races:
	@scripts/install-packages $(TEST_PACKAGES)
	@$(MAKE) $(PARALLEL) $(ARITHMETIC_OBJECTS)
	@$(MAKE) $(PARALLEL) BUILD=$(BUILD)/tsan SANITIZE=thread CFLAGS='-O1 -g1' \
	    CORE_OBJECTS='$(call core_objects_in,$(BUILD)/tsan)' all $(BUILD)/tsan/pkcs11-driver
	@export PYTHONPATH=tests/e2e; $(PYTEST) tests/races
