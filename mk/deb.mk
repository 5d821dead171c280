# make deb, and the tests of what it makes.
DEB_SOURCE := $(BUILD)/deb/sealwax-$(VERSION)
DEB = $(BUILD)/sealwax_$(VERSION)_$(shell dpkg --print-architecture).deb

TEST_PACKAGES += deploy
CI_PACKAGES += deb
CI_STAGES += test-deb

.PHONY: deb test-deb

# From a copy of the source with nothing built, and with none of this make's variables.
deb:
	@scripts/install-packages build deb
	@rm -rf $(BUILD)/deb && mkdir -p $(DEB_SOURCE)
	@cp -a $(filter-out build $(firstword $(subst /, ,$(BUILD))),$(wildcard *)) $(DEB_SOURCE)
	@cd $(DEB_SOURCE) && env -i PATH="$$PATH" DEB_BUILD_OPTIONS="$$DEB_BUILD_OPTIONS" \
	    DEB_CFLAGS_APPEND="$$DEB_CFLAGS_APPEND" \
	    dpkg-buildpackage --build=binary --no-sign --no-pre-clean
	@cp $(BUILD)/deb/$(notdir $(DEB)) $(DEB)
	@echo "Made $(DEB)"

test-deb: deb
	@DEB='$(abspath $(DEB))' DEB_SOURCE='$(abspath $(DEB_SOURCE))' PYTHONPATH=tests/e2e \
	    $(PYTHON) -B -m pytest -q tests/package
