# The package under systemd as process 1 in an emulated machine, and cuts of that machine's power.
# It needs root and is slow, so neither make test nor CI runs it.
BOOT := $(BUILD)/boot
BOOT_FLAGS ?=

.PHONY: test-boot

test-boot:
	@test "$$(id -u) $$(uname -m)" = '0 x86_64' || \
	    { echo "sealwax: make test-boot needs root, on x86-64" >&2; exit 1; }
	@scripts/install-packages $(TEST_PACKAGES) boot
	@$(MAKE) deb
	@$(MAKE) $(BOOT)/disk.img
	@DEB='$(abspath $(DEB))' BOOT='$(abspath $(BOOT))' PYTHONPATH=tests/e2e \
	    $(PYTHON) -B -m pytest -q $(BOOT_FLAGS) tests/boot

$(BOOT)/disk.img: tests/boot/make-image $(wildcard tests/boot/serial-shell*) debian/control
	@echo "Making $@"
	@unshare --mount --pid --fork --kill-child tests/boot/make-image $(BOOT) $(DEB)
