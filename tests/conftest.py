import pytest
from hypothesis import settings

pytest.register_assert_rewrite("support", "demos.shipped")

# Seeded, and with no deadline because a first call compiles.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
