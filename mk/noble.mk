# ML-DSA against @noble/post-quantum, from npm. mk/transit.mk sets NODE_PACKAGES.
NOBLE := $(BUILD)/noble

CI_STAGES += test-noble

.PHONY: test-noble
test-noble: all $(NOBLE)/installed
	@scripts/install-packages test
	@cp tests/noble/judge.mjs $(NOBLE)
	@NOBLE_JUDGE='$(abspath $(NOBLE))/judge.mjs' PYTHONPATH=tests/e2e $(PYTEST) tests/noble

$(NOBLE)/installed: tests/noble/package.json tests/noble/package-lock.json
	@scripts/install-packages build $(NODE_PACKAGES)
	@mkdir -p $(@D)
	@cp $^ $(@D)
	@cd $(@D) && npm ci --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel=error
	@touch $@
