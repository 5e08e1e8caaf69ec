"""Write a batch, and halve it until the points that the server will never take are found."""

import asyncio
from collections.abc import Sequence

from twin.ports import Refusal, SinkUnavailableError
from twin.results import ResultRow
from twin.times import DAWN
from twin_adapters.influxdb.endpoint import Endpoint
from twin_adapters.influxdb.lines import Point, encode
from twin_adapters.influxdb.replies import Verdict

# Within the default limit of nginx. A server may hang up on a larger body before its 413 is read.
_MAX_BODY = 1_000_000


class InfluxSink:
    def __init__(self, endpoint: Endpoint, measurement: str) -> None:
        self._endpoint = endpoint
        self._measurement = measurement

    async def write(self, rows: Sequence[ResultRow]) -> Sequence[Refusal]:
        points, refusals = await asyncio.to_thread(encode, self._measurement, rows)
        # Of two points for one series and time the later wins, in whichever order the halves are sent.
        latest = {(point.series, point.time): point for point in points}
        delivery = _Delivery(self._endpoint)
        # A fault tends to strike a whole series or its oldest points. In this order they are neighbours.
        await delivery.send(sorted(latest.values()))
        return refusals + delivery.refusals

    async def close(self) -> None:
        self._endpoint.close()


class _Delivery:
    """The requests for one batch. A point may be sent several times, which InfluxDB does not mind."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.refusals: list[Refusal] = []
        self._endpoint = endpoint
        self._expired_until = DAWN
        self._expiry_reason = ""

    async def send(self, points: list[Point]) -> None:
        self._refuse([point for point in points if point.time <= self._expired_until], self._expiry_reason)
        points = [point for point in points if point.time > self._expired_until]
        if points and not await self._settle(points):
            middle = len(points) // 2
            # The newer half first: one point that is too old settles all that are older.
            await self.send(points[middle:])
            await self.send(points[:middle])

    async def _settle(self, points: list[Point]) -> bool:
        """Whether one request got these points all stored or all refused."""
        body = b"\n".join(point.line for point in points)
        is_divisible = len(points) > 1
        if is_divisible and len(body) > _MAX_BODY:
            return False
        reply = await self._endpoint.post(body)
        verdict = reply.verdict
        if verdict is Verdict.STORED:
            return True
        reason = self._endpoint.explain(reply)
        if verdict is Verdict.UNAVAILABLE or (verdict is Verdict.TOO_LARGE and not is_divisible):
            raise SinkUnavailableError(reason, reply.retry_after)
        if is_divisible and reply.dropped != len(points):
            return False
        if verdict is Verdict.TOO_OLD:
            self._expired_until, self._expiry_reason = max(point.time for point in points), reason
        self._refuse(points, reason)
        return True

    def _refuse(self, points: list[Point], reason: str) -> None:
        self.refusals += [Refusal(point.line.decode(), reason) for point in points]
