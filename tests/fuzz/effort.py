"""How many inputs a parser's property gets: few in the suite, and many under `--hypothesis-profile=fuzz`."""

import pytest
from hypothesis import settings

_LONGER = 200


def fuzzed(examples):
    """In place of `settings(max_examples=...)`, which would override the profile."""
    effort = settings(max_examples=examples if settings.default.derandomize else examples * _LONGER)
    return lambda test: pytest.mark.fuzz(effort(test))
