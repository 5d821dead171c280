# All of make test under AddressSanitizer, LeakSanitizer and UndefinedBehaviorSanitizer.
CI_STAGES += test-sanitized

.PHONY: test-sanitized
test-sanitized:
	@UBSAN_OPTIONS=print_stacktrace=1 $(MAKE) test SANITIZE=address,undefined \
	    BUILD=$(BUILD)/asan SEALWAXD=$(BUILD)/asan/sealwaxd
