"""A provider's days in a seeded order, watched by a fund, a polling client and an auditor. Start at run.py."""

import pytest

pytest.register_assert_rewrite(*(f"{__name__}.{name}" for name in ("embargo", "invariants", "recovery", "steps")))
