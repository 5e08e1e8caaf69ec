"""What the answer to a write means.

A point is blamed only in words that InfluxDB is known to use for one. Any other failure may be the
fault of the config, the server or a proxy, so the rows are kept.
"""

import json
import re
from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

_TOO_OLD = re.compile(r"beyond retention policy|outside (of )?(the )?retention")
_TOO_NEW = "Retention Policy Upper Bound"
_BAD_POINT = re.compile(
    r"partial write|unable to parse '|line protocol|parsing failed for write_lp"
    r"|field type conflict|invalid column type|schema conflict"
)
_SERVER_LIMIT = re.compile(r"limit exceeded|limit reached|would exceed")
_DROPPED = re.compile(r" dropped=(\d{1,9})\b")


class Verdict(Enum):
    STORED = auto()
    TOO_LARGE = auto()
    TOO_OLD = auto()
    """At least one point lies before the retention period."""
    BAD_POINT = auto()
    """At least one point will never be accepted."""
    UNAVAILABLE = auto()


@dataclass(frozen=True)
class Reply:
    status: int
    message: str
    """Empty for a web page."""
    retry_after: float | None = None

    @classmethod
    def parse(cls, status: int, body: bytes, retry_after: float | None) -> Self:
        text = body.decode(errors="replace").strip()
        try:
            document = json.loads(text)
        except (ValueError, RecursionError):
            document = None
        match document:
            case {"error": str(summary), "data": {"error_message": str(detail)}}:
                text = f"{summary}: {detail}"
            case {"error": str(summary), "data": [{"error_message": str(detail)}, *_]}:
                text = f"{summary}: {detail}"
            case {"message": str(summary)} | {"error": str(summary)}:
                text = summary
        return cls(status, "" if text.startswith("<") else text, retry_after)

    @property
    def verdict(self) -> Verdict:
        # Not any 2xx: a login page, and the web interface of InfluxDB 2 on a wrong path, answer 200.
        if self.status == 204:
            return Verdict.STORED
        if self.status == 413:
            return Verdict.TOO_LARGE
        if self.status in (400, 422, 500) and _TOO_OLD.search(self.message):
            return Verdict.BAD_POINT if _TOO_NEW in self.message else Verdict.TOO_OLD
        if self.status in (400, 422) and _BAD_POINT.search(self.message):
            return Verdict.UNAVAILABLE if _SERVER_LIMIT.search(self.message) else Verdict.BAD_POINT
        return Verdict.UNAVAILABLE

    @property
    def dropped(self) -> int | None:
        """How many points versions 1 and 2 left out of a write. Across shards they may count too few."""
        count = _DROPPED.search(self.message)
        return int(count[1]) if count else None

    def mend(self, version: int) -> str:
        login = "username and password" if version == 1 else "token"
        target = "org and bucket" if version == 2 else "database"
        if self.verdict is Verdict.TOO_OLD:
            return "lengthen the retention period to store results of this age"
        if self.verdict is Verdict.BAD_POINT:
            return "if other data is in the way, choose another measurement"
        if self.verdict is Verdict.TOO_LARGE:
            return "raise the limit on the size of a request, in the server or its proxy"
        if _SERVER_LIMIT.search(self.message):
            return "raise this limit of the server"
        if "retention policy not found" in self.message:
            return "create that policy, or correct retention_policy"
        if self.status in (401, 403):
            return f"check the {login}, and the right to write to the {target}"
        if self.status == 404:
            return f"create the {target} on the server, or correct the names, url or version"
        if 300 <= self.status < 400:
            return "redirects are not followed, so set url to the server's own address"
        if self.status in (408, 429) or self.status >= 500:
            return "if this lasts, look at the server's log"
        return f"check url, version, {target}, and any proxy on the way"
