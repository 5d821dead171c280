# The Transit routes against node-vault, from npm. hvac's tests are part of make test.
TRANSIT_NODE := $(BUILD)/npm/transit

CI_STAGES += test-transit

.PHONY: test-transit
test-transit: all $(TRANSIT_NODE)/installed
	@scripts/install-packages test
	@NODE_PATH='$(abspath $(TRANSIT_NODE))/node_modules' PYTHONPATH=tests/e2e $(PYTEST) tests/transit
