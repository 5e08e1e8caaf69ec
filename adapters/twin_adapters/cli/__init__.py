"""The `twin` command, which wires the adapters to the application."""

import sqlite3
import sys

from twin.errors import InputError
from twin_adapters.cli.app import app


def main() -> None:
    try:
        app()
    except InputError as error:
        print(f"twin: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        sys.exit(f"twin: {error}")
    except sqlite3.Error as error:
        sys.exit(f"twin: the store has failed: {error}; check its disk, or restore a backup")
