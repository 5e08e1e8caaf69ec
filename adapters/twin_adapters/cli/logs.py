"""Log lines for a terminal, and for journald. Whatever a message quotes, it stays one line."""

import logging
import os
import sys

_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}
_DEBUG_PRIORITY = 7
_LONGEST_LINE = 8000  # at four bytes each, below the 48 kB at which journald starts a new entry


def is_journal() -> bool:
    """The variable alone is not enough: it is inherited by commands whose output goes elsewhere."""
    try:
        stream = os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


def _one_line(text: str) -> str:
    line = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    half = _LONGEST_LINE // 2
    return line if len(line) <= _LONGEST_LINE else f"{line[:half]} ... {line[-half:]}"


class JournalFormatter(logging.Formatter):
    """journald adds the time, and takes the priority from the prefix. A traceback stays in its entry."""

    def format(self, record: logging.LogRecord) -> str:
        priority = next((value for level, value in _PRIORITIES.items() if record.levelno >= level), _DEBUG_PRIORITY)
        return f"<{priority}>{_one_line(super().format(record))}"


class TerminalFormatter(logging.Formatter):
    """Only an event begins at the margin. Its traceback follows, indented."""

    def format(self, record: logging.LogRecord) -> str:
        lines = [f"{self.formatTime(record)} {record.levelname} {record.getMessage()}"]
        if record.exc_info:
            lines += [f"    {line}" for line in self.formatException(record.exc_info).split("\n")]
        return "\n".join(map(_one_line, lines))
