"""`twin backup`"""

import sys
from pathlib import Path

from twin.status import read_status
from twin.store.backup import back_up
from twin_adapters.cli import output
from twin_adapters.cli.targets import refuse_within_state
from twin_adapters.flat import flatten


def write_backup(state: Path, out: Path, as_json: bool) -> None:
    refuse_within_state("--out", out, state)
    if damage := back_up(state, out):
        sys.exit(f"wrote {out}, but the store is damaged: {'; '.join(damage)}. Keep your earlier backups")
    time = flatten(read_status(out).rows).get("time")
    size = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
    if as_json:
        output.print_json({"out": str(out), "time": time, "bytes": size})
    else:
        output.say(f"wrote and checked {out}: {size / 1e6:.1f} MB, with results up to {time or 'none yet'}")
