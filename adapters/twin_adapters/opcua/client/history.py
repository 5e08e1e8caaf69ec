"""One signal's raw history on the server, page by page."""

from collections.abc import AsyncIterator

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from twin import times
from twin_adapters.opcua.client.readings import Reading, interpret
from twin_adapters.opcua.client.session import Session

_PAGE_SIZE = 2000
_PLACEHOLDERS = (StatusCodes.BadBoundNotFound, StatusCodes.BadBoundNotSupported)


def _stamp(reading: Reading) -> int:
    return reading.source_time or reading.server_time or times.DAWN


class ServerHistory:
    """Raises UaStatusCodeError where the server keeps none or will not show it."""

    def __init__(self, session: Session, signal: str, node: ua.NodeId, accept_uncertain: bool) -> None:
        self._session = session
        self._signal = signal
        self._node = node
        self._accept_uncertain = accept_uncertain

    async def reaches_back_to(self, time: int) -> bool:
        # An end before the start reads backwards. Bounding values would do, but few servers give them.
        query = _query(time, end=0, size=1)
        readings, bookmark = await self._read(query)
        while bookmark and not readings:
            readings, bookmark = await self._read(query, bookmark)
        await self._release(query, bookmark)
        return any(_stamp(each) <= time and each.code != StatusCodes.BadNoData for each in readings)

    async def pages(self, start: int, end: int | None) -> AsyncIterator[list[Reading]]:
        """From `start` to `end` inclusive, or without an end to the newest. Each reading comes once."""
        query, bookmark = _query(start, end=None, size=_PAGE_SIZE), None
        at_start: list[Reading] = []
        while True:
            readings, bookmark = await self._read(query, bookmark)
            fresh = [each for each in readings if _stamp(each) >= start and each not in at_start]
            if wanted := [each for each in fresh if end is None or _stamp(each) <= end]:
                yield wanted
            is_exhausted = not fresh or (end is None and len(readings) < _PAGE_SIZE)
            if len(wanted) < len(fresh) or (is_exhausted and not bookmark):
                await self._release(query, bookmark)
                return
            if not bookmark:
                # Many servers end a full page without a continuation point, so ask again from its end.
                start = max(map(_stamp, fresh))
                at_start = [each for each in at_start + fresh if _stamp(each) == start]
                query = _query(start, end=None, size=_PAGE_SIZE)

    async def _read(
        self, query: ua.ReadRawModifiedDetails, bookmark: bytes | None = None
    ) -> tuple[list[Reading], bytes | None]:
        """A page, and the continuation point if the server gives one."""
        result = await self._ask(query, bookmark, release=False)
        result.StatusCode.check()
        values = result.HistoryData.DataValues if isinstance(result.HistoryData, ua.HistoryData) else None
        readings = (interpret(self._signal, value, self._accept_uncertain) for value in values or ())
        return [each for each in readings if each.code not in _PLACEHOLDERS], result.ContinuationPoint

    async def _release(self, query: ua.ReadRawModifiedDetails, bookmark: bytes | None) -> None:
        """A server has only a few continuation points for each session."""
        if bookmark:
            await self._ask(query, bookmark, release=True)

    async def _ask(
        self, query: ua.ReadRawModifiedDetails, bookmark: bytes | None, release: bool
    ) -> ua.HistoryReadResult:
        (result,) = await self._session.services.history_read(
            ua.HistoryReadParameters(
                HistoryReadDetails=query,
                TimestampsToReturn=ua.TimestampsToReturn.Source,
                ReleaseContinuationPoints=release,
                NodesToRead=[ua.HistoryReadValueId(self._node, ContinuationPoint=bookmark)],
            )
        )
        return result


def _query(start: int, end: int | None, size: int) -> ua.ReadRawModifiedDetails:
    return ua.ReadRawModifiedDetails(
        IsReadModified=False,
        StartTime=times.to_datetime(start),
        EndTime=ua.get_win_epoch() if end is None else times.to_datetime(end),
        NumValuesPerNode=size,
        ReturnBounds=False,
    )
