"""What the end-to-end tests share. The fixtures over it are in conftest.py."""
import pytest

pytest.register_assert_rewrite("harness.cli", "harness.client", "harness.daemon", "harness.judge")
