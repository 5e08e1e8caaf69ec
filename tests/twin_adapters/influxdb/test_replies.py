"""What the sink makes of the replies of InfluxDB 2 and 3 and of proxies."""

import logging
import traceback

import pytest

from tests.twin_adapters.influxdb.rows import START, full_rows, row, stress_rows
from twin.ports import SinkUnavailableError
from twin.times import SECOND

PARTIAL = "failure writing points to database: partial write: "
CONFLICT = "invalid column type for column 'stress', expected iox::column_type::field::integer"


@pytest.fixture
def sink(connect, stub):
    return connect(stub.url, version=2, org="works", bucket="plant", token="hunter2")


def time_of(line):
    return int(line.split()[-1])


def refused_times(refusals):
    return sorted(time_of(refusal.payload) for refusal in refusals)


@pytest.mark.parametrize(
    "reply",
    [
        (400, {"code": "invalid", "message": "unable to parse 'turbotwin': missing fields"}),
        (422, {"message": PARTIAL + "field type conflict dropped=1 for retention policy: autogen"}),
        (422, {"message": PARTIAL + "outside retention policy, violates a Retention Policy Upper Bound"}),
        (400, {"code": "invalid", "message": "write buffer error: parsing for line protocol failed"}),
        (400, {"error": "parsing failed for write_lp endpoint", "data": {"error_message": CONFLICT}}),
        (400, {"error": "partial write of line protocol occurred", "data": [{"error_message": CONFLICT}]}),
    ],
)
async def test_offenders_are_found_although_the_whole_request_is_rejected(stub, sink, reply):
    rows = stress_rows(100)
    bad = {rows[17].time, rows[99].time}
    stub.answer = lambda request: reply if bad & set(map(time_of, request.lines)) else (204, b"")
    assert refused_times(await sink.write(rows)) == sorted(bad)
    assert set(map(time_of, stub.stored)) == {each.time for each in rows} - bad
    assert len(stub.requests) <= 30


@pytest.mark.parametrize("expired", [1, 333, 500])
@pytest.mark.parametrize(
    ("status", "message"),
    [
        (422, PARTIAL + "dropped {0} points outside retention policy of duration 24h0m0s dropped={0}"),
        (500, "unexpected error writing points: partial write: points beyond retention policy dropped={0}"),
        (400, "data in table turbotwin is outside of the retention period"),
    ],
)
async def test_retention_is_settled_in_few_requests(stub, sink, status, message, expired):
    def answer(request):
        count = sum(time_of(line) < START + expired * SECOND for line in request.lines)
        return (status, {"message": message.format(count)}) if count else (204, b"")

    stub.answer = answer
    times = [START + index * SECOND for index in range(500)]
    refusals = await sink.write([row(time, {(place, "stress"): 1 for place in "abcde"}) for time in times])
    assert refused_times(refusals) == sorted(times[:expired] * 5)
    assert sorted(map(time_of, stub.stored)) == sorted(times[expired:] * 5)
    assert len(stub.requests) <= 30


async def test_a_conflict_in_a_whole_series_is_settled_in_few_requests(stub, sink):
    def answer(request):
        count = sum("starts=" in line for line in request.lines)
        return (422, {"message": f"{PARTIAL}field type conflict dropped={count}"}) if count else (204, b"")

    stub.answer = answer
    results = {("", "starts"): 1, ("bore", "stress"): 1, ("notch", "stress"): 1}
    refusals = await sink.write([row(START + index, results) for index in range(500)])
    assert (len(refusals), len(stub.stored)) == (500, 1000)
    assert len(stub.requests) <= 30


@pytest.mark.parametrize(
    ("status", "body", "expected"),
    [
        (400, {"code": "invalid", "message": "Please provide either orgID or org"}, "orgID.*org and bucket"),
        (400, b"<html>Ung\xfcltig: unable to parse 'Host'</html>", "400; check url.*proxy"),
        (400, b"", "400; check url"),
        (400, b"[" * 100_000, r"400 \(\[{400}\); check url"),
        (400, {"error": "partial write: max-values-per-tag limit exceeded dropped=8"}, "raise this limit"),
        (
            422,
            {"error": "partial write", "data": [{"error_message": "Update to schema would exceed number"}]},
            "would exceed.*raise this limit",
        ),
        (200, b"<html>Please sign in</html>", "200; check url"),
        (401, {"code": "unauthorized", "message": "unauthorized access"}, "check the token"),
        (403, {"code": "forbidden", "message": "insufficient permissions"}, "right to write"),
        (404, {"code": "not found", "message": 'bucket "plant" not found'}, "create the org and bucket"),
        (500, {"error": "partial write"}, "server's log"),
        (502, b"Bad\r\nGateway", r"\(Bad  Gateway\)"),
    ],
    ids=lambda value: str(value)[:30],
)
async def test_a_fault_that_is_not_the_points_keeps_the_rows(stub, sink, status, body, expected):
    stub.answer = lambda request: (status, body)
    with pytest.raises(SinkUnavailableError, match=expected):
        await sink.write(stress_rows(8))
    assert len(stub.requests) == 1


async def test_an_outage_during_the_search_keeps_the_rows(stub, sink):
    replies = iter([(400, {"message": "unable to parse 'x'"})] * 2 + [(503, b"")])
    stub.answer = lambda request: next(replies)
    with pytest.raises(SinkUnavailableError, match="503"):
        await sink.write(stress_rows(2))


async def test_a_size_limit_that_no_point_fits_keeps_the_rows(stub, sink):
    stub.answer = lambda request: (413, b"<html>Too large</html>")
    with pytest.raises(SinkUnavailableError, match="raise the limit on the size"):
        await sink.write(stress_rows(64))
    assert [len(request.lines) for request in stub.requests] == [64, 32, 16, 8, 4, 2, 1]


async def test_no_request_exceeds_a_megabyte(stub, sink):
    await sink.write(full_rows(500))
    assert len(stub.stored) == 2500
    assert max(int(request.headers["Content-Length"]) for request in stub.requests) <= 1_000_000


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize(
    ("header", "seconds"),
    [("7", 7), ("999999", 3600), ("Fri, 01 Jan 2500 00:00:00 GMT", 3600), ("soon", None), ("-1", None)],
)
async def test_retry_after_is_passed_on(stub, sink, status, header, seconds):
    stub.answer = lambda request: (status, b"", {"Retry-After": header})
    with pytest.raises(SinkUnavailableError) as raised:
        await sink.write(stress_rows(1))
    assert raised.value.retry_after == seconds
    assert len(stub.requests) == 1


@pytest.mark.parametrize(
    "keys", [{"version": 3, "token": "hunter2"}, {"version": 1, "username": "twin", "password": "hunter2"}]
)
async def test_a_reply_that_repeats_the_login_reaches_no_message(connect, stub, caplog, keys):
    stub.answer = lambda request: (401, f"hunter2 in {request.headers['Authorization']}".encode())
    sink = connect(stub.url, database="plant", **keys)
    with caplog.at_level(logging.DEBUG), pytest.raises(SinkUnavailableError, match="401") as raised:
        await sink.write(stress_rows(1))
    shown = caplog.text + "".join(traceback.format_exception(raised.value))
    assert "hunter2" not in shown
    assert stub.requests[0].headers["Authorization"].split()[1] not in shown
