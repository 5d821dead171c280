# The Transit routes against real clients. hvac's tests are part of make test.
TRANSIT_NODE := $(BUILD)/npm/transit
VAULT_VERSION := 2.0.1
COSIGN_VERSION := 3.0.4
VAULT_TOOLS := $(abspath $(BUILD))/conda/vault-$(VAULT_VERSION)-cosign-$(COSIGN_VERSION)

CI_STAGES += test-transit test-vault

.PHONY: test-transit test-vault
test-transit: all $(TRANSIT_NODE)/installed
	@scripts/install-packages test
	@NODE_PATH='$(abspath $(TRANSIT_NODE))/node_modules' PYTHONPATH=tests/e2e $(PYTEST) \
	    tests/transit/test_node_vault.py

# Debian has neither program. Those on PATH are preferred; a test that lacks its own is skipped.
on_path = $(shell command -v $(1))
vault_tools_missing = $(if $(and $(call on_path,vault),$(call on_path,cosign)),,yes)

test-vault: all
	@scripts/install-packages test
	@$(if $(and $(vault_tools_missing),$(call on_path,micromamba)),$(MAKE) -s $(VAULT_TOOLS)/installed)
	@PATH="$$PATH:$(VAULT_TOOLS)/bin" PYTHONPATH=tests/e2e $(PYTEST) tests/transit \
	    --ignore tests/transit/test_node_vault.py

$(VAULT_TOOLS)/installed:
	@rm -rf '$(@D)'
	@micromamba create --quiet --yes --prefix '$(@D)' --override-channels --channel conda-forge \
	    vault=$(VAULT_VERSION) cosign=$(COSIGN_VERSION)
	@touch $@
