# make install and make uninstall. Other files in mk/ append to INSTALL_PROGRAMS.
PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin

INSTALL_PROGRAMS += $(BUILD)/sealwaxd

.PHONY: install uninstall

install: $$(INSTALL_PROGRAMS)
	install -D -m 755 -t '$(DESTDIR)$(BINDIR)' $(INSTALL_PROGRAMS)

uninstall:
	rm -f $(foreach program,$(notdir $(INSTALL_PROGRAMS)),'$(DESTDIR)$(BINDIR)/$(program)')
