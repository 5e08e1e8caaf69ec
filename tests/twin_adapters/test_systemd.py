import logging
import os
import socket
import sys
import uuid

import pytest

from twin_adapters import systemd
from twin_adapters.cli.logs import JournalFormatter, TerminalFormatter, is_journal


def test_a_start_is_extended_while_it_computes_and_not_while_it_waits(monkeypatch):
    name = uuid.uuid4().hex
    monkeypatch.setattr(systemd, "_LOOK_SECONDS", 0.01)
    used = iter([0, 0, 1, 1, 1])

    def process_time():
        if (seconds := next(used, None)) is None:
            notifier.start_is_over.set()
        return 1 if seconds is None else seconds

    monkeypatch.setattr(systemd.time, "process_time", process_time)
    notifier = systemd.Notifier(f"@{name}", None)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
        line.bind(f"\0{name}")
        line.setblocking(False)
        notifier.extend_start_while_busy()
        assert line.recv(100) == b"EXTEND_TIMEOUT_USEC=300000000"
        with pytest.raises(BlockingIOError):
            line.recv(100)


def test_only_the_stream_that_systemd_names_is_the_journal(monkeypatch, tmp_path):
    with (tmp_path / "log").open("w") as log:
        monkeypatch.setattr(sys, "stderr", log)
        stream = os.fstat(log.fileno())
        monkeypatch.setenv("JOURNAL_STREAM", f"{stream.st_dev}:{stream.st_ino + 1}")
        assert not is_journal()
        monkeypatch.setenv("JOURNAL_STREAM", f"{stream.st_dev}:{stream.st_ino}")
        assert is_journal()


def record(level, text, exc_info=None):
    return logging.LogRecord("twin", level, "", 0, "%s", (text,), exc_info)


def test_quoted_text_and_tracebacks_stay_within_their_entry():
    try:
        raise ValueError("one\ntwo")
    except ValueError:
        entry = record(logging.ERROR, "°C\n<0>next \x1b[2J", sys.exc_info())
    first, *traceback = TerminalFormatter().format(entry).splitlines()
    assert first.endswith(r" ERROR °C\n<0>next \x1b[2J")
    assert {line[:4] for line in traceback} == {"    "}
    (line,) = JournalFormatter().format(entry).splitlines()
    assert line.startswith(r"<3>°C\n<0>next \x1b[2J\nTraceback")
    assert line.endswith(r"one\ntwo")


def test_a_long_line_keeps_both_ends_and_fits_one_entry():
    line = JournalFormatter().format(record(logging.WARNING, f"begin{'😀' * 50_000}end"))
    assert (line[:8], line[-3:]) == ("<4>begin", "end")
    assert len(line.encode()) < 48 * 1024
