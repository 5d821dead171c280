# ML-DSA against @noble/post-quantum, from npm.
NOBLE := $(BUILD)/npm/noble

CI_STAGES += test-noble

.PHONY: test-noble
test-noble: all $(NOBLE)/installed
	@scripts/install-packages test
	@cp tests/noble/judge.mjs $(NOBLE)
	@NOBLE_JUDGE='$(abspath $(NOBLE))/judge.mjs' PYTHONPATH=tests/e2e $(PYTEST) tests/noble
