"""A consistent copy of a state folder, taken while its daemon runs. The copy is a state folder itself."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from twin.errors import InputError
from twin.store.codec import is_sound
from twin.store.database import FILE_NAME, connect, flush
from twin.store.inbox import INBOX_FOLDER
from twin.store.journal import Journal
from twin.store.results import Results


def back_up(folder: Path, target: Path) -> list[str]:
    """The target appears whole or not at all. Returns what is damaged, in the store as in its copy."""
    if target.exists() or target.is_symlink():
        raise InputError(f"{target} exists; a backup overwrites nothing, so give --out a new folder")
    with closing(connect(folder, writing=False)) as source:
        try:
            draft = Path(tempfile.mkdtemp(".unfinished", f"{target.name}.", target.absolute().parent))
        except OSError as error:
            raise InputError(f"{target} cannot be made: {error.strerror}; give --out another place") from None
        try:
            with closing(sqlite3.connect(draft / FILE_NAME)) as copy:
                source.backup(copy)  # in one read transaction, which no writer waits for
                damage = _damage(copy)
            for kept in (path for path in folder.iterdir() if path.is_dir() and path.name != INBOX_FOLDER):
                shutil.copytree(kept, draft / kept.name)
            shutil.copymode(folder, draft)
            flush(*draft.rglob("*"), draft)
            draft.rename(target)
        except (sqlite3.OperationalError, OSError) as error:
            raise OSError(
                f"no backup was written to {target}: {error}; check the room there. The store is unchanged"
            ) from None
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    flush(target.absolute().parent)
    return damage


def _damage(db: sqlite3.Connection) -> list[str]:
    try:
        found = [line for (line,) in db.execute("PRAGMA integrity_check(5)") if line != "ok"]
        for what, query in (
            ("a checkpoint", "SELECT asset, state FROM checkpoints"),
            ("the archive", "SELECT asset, rows FROM archive"),
        ):
            found += sorted({f"{what} of '{asset}'" for asset, data in db.execute(query) if not is_sound(data)})
        found += [f"samples of '{signal}'" for signal in sorted(Journal(db).damaged_signals())]
        found += [f"results of '{owner}'" for owner in sorted(Results(db).damaged_owners())]
    except sqlite3.DatabaseError as error:
        return [str(error)]
    return found
