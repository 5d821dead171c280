# The daemon under load: see docs/limits.md. LOAD=full takes the full counts, and some minutes.
LOAD ?= quick
# The quick run is mostly waiting for time-outs, which can overlap.
LOAD_FLAGS ?= $(if $(filter quick,$(LOAD)),-n 2)

CI_STAGES += test-load

.PHONY: test-load
test-load: all
	@scripts/install-packages $(TEST_PACKAGES)
	@LOAD='$(LOAD)' PYTHONPATH=tests/e2e $(PYTEST) $(LOAD_FLAGS) tests/load
