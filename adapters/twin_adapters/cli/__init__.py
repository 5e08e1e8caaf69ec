"""The `twin` command, which wires the adapters to the application."""

import os
import sqlite3
import sys
import threading

from twin.errors import UNSTOPPABLE_THREAD, InputError
from twin_adapters.cli.app import app


def main() -> None:
    os.environ.setdefault(
        "OPENBLAS_NUM_THREADS", "1"
    )  # its threads spin, and on small matrices cost more than they gain
    status = _run()
    if any(thread.name == UNSTOPPABLE_THREAD for thread in threading.enumerate()):
        # Taking the interpreter down under compiled code that still runs can crash it.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)


def _run() -> int:
    try:
        app()
    except SystemExit as ending:
        return _complain(ending.code, 1) if isinstance(ending.code, str) else ending.code or 0
    except InputError as error:
        return _complain(error, 2)
    except OSError as error:
        return _complain(error, 1)
    except sqlite3.Error as error:
        return _complain(f"the store has failed: {error}; check its disk, or restore a backup", 1)
    return 0


def _complain(problem: object, status: int) -> int:
    print(f"twin: {problem}", file=sys.stderr)
    return status
