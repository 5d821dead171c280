# CI checks the metrics with promtool, which is too large a download for every make test.
CI_PACKAGES += promtool
