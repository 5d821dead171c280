# CI has Bouncy Castle judge ISO 9796-2, but Java is too large a download for every make test.
# Any JDK will do, so one that is there already is used.
CI_PACKAGES += bouncy-castle $(if $(shell command -v javac),,jdk)
