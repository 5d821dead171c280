# make run: from a fresh machine to a daemon with a key.
PORT ?= 8741
STATE ?= .state

# A sub-make builds, since this one may have started before there was a compiler.
.PHONY: run
run:
	@scripts/install-packages build run
	@$(MAKE) -s $(PARALLEL) '$(SEALWAXD)'
	@exec scripts/run '$(SEALWAXD)' '$(STATE)' '$(PORT)'
