# make install and make uninstall. Other files in mk/ append to INSTALL_PROGRAMS and
# INSTALL_MODULES; every page in man/ is installed.
# Nothing under /etc is touched, and no service is started.
PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
MODULEDIR ?= $(PREFIX)/lib/pkcs11
COMPLETIONDIR ?= $(DATADIR)/bash-completion/completions
UNITDIR ?= $(PREFIX)/lib/systemd/system
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d

INSTALL_PROGRAMS += $(BUILD)/sealwaxd
MANUALS := $(wildcard man/*.[1-8])
UNITS := systemd/sealwax.service systemd/sealwax.socket
SAMPLES := systemd/nginx.conf systemd/logrotate.conf systemd/cluster.conf systemd/nginx-cluster.conf

# Each of FILES as it is named in FOLDER, quoted: $(call installed,FILES,FOLDER)
installed = $(foreach file,$(notdir $(1)),'$(DESTDIR)$(2)/$(file)')
installed_manual = $(call installed,$(1),$(MANDIR)/man$(subst .,,$(suffix $(1))))

.PHONY: install uninstall

install: $$(INSTALL_PROGRAMS) $$(INSTALL_MODULES)
	install -D -m 755 -t '$(DESTDIR)$(BINDIR)' $(INSTALL_PROGRAMS)
	$(if $(INSTALL_MODULES),install -D -m 644 -t '$(DESTDIR)$(MODULEDIR)' $(INSTALL_MODULES))
	install -D -m 644 client/cli/sealwax.bash $(call installed,sealwax,$(COMPLETIONDIR))
	$(foreach page,$(MANUALS),install -D -m 644 $(page) $(call installed_manual,$(page)) &&) :
	install -D -m 644 -t '$(DESTDIR)$(UNITDIR)' $(UNITS)
	sed -i 's|^ExecStart=/usr/bin/|ExecStart=$(BINDIR)/|' '$(DESTDIR)$(UNITDIR)/sealwax.service'
	install -D -m 644 systemd/sysusers.conf '$(DESTDIR)$(SYSUSERSDIR)/sealwax.conf'
	install -D -m 644 -t '$(DESTDIR)$(DATADIR)/sealwax' $(SAMPLES)

uninstall:
	rm -f $(call installed,$(INSTALL_PROGRAMS),$(BINDIR)) \
	    $(call installed,$(INSTALL_MODULES),$(MODULEDIR)) $(call installed,sealwax,$(COMPLETIONDIR)) \
	    $(foreach page,$(MANUALS),$(call installed_manual,$(page))) \
	    $(call installed,$(UNITS),$(UNITDIR)) $(call installed,sealwax.conf,$(SYSUSERSDIR)) \
	    $(call installed,$(SAMPLES),$(DATADIR)/sealwax)
