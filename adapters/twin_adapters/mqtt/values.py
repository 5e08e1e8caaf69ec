"""Values and quality codes, as publishers write them."""

import math
import re
from collections.abc import Mapping

_NUMBER = re.compile(r"\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?\s*", re.ASCII)
_STATUS_CODE_KEYS = ("Status", "StatusCode")


def to_number(value: object) -> float:
    """NaN for anything but a finite number or its text."""
    if isinstance(value, str):
        value = float(value) if _NUMBER.fullmatch(value) else math.nan
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
        return float(value)
    return math.nan


class QualityCodes:
    def __init__(self, meanings: Mapping[str, str]) -> None:
        self._configured = {code.casefold(): meaning == "good" for code, meaning in meanings.items()}

    def is_good(self, key: str, code: object) -> bool | None:
        """None for a code whose meaning is unknown. The key tells whose convention it follows."""
        if key in _STATUS_CODE_KEYS and isinstance(code, dict):
            code = code.get("Code", code.get("Symbol", None if code else 0))
        word = str(code).casefold()
        if word in self._configured:
            return self._configured[word]
        if word in ("true", "ok") or word.startswith("good"):
            return True
        if word == "false" or word.startswith(("bad", "uncertain")):
            return False
        number = to_number(code)
        if key in _STATUS_CODE_KEYS and 0 <= number < 2**32:
            return number < 2**30  # OPC UA: the top two bits are the severity
        if key == "qc":
            return {0.0: False, 1.0: False, 2.0: True, 3.0: True}.get(number)
        if 192 <= number < 224:
            return True  # classic OPC
        # Small numbers are good to one publisher and bad to the next.
        return False if 4 <= number < 128 else None
