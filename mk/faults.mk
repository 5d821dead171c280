# The fault tests at their full count. make test runs a tenth of it.
CI_STAGES += test-faults

.PHONY: test-faults
test-faults: all
	@scripts/install-packages test
	@ALL_FAULTS=1 $(PYTEST) tests/e2e/test_faults.py
