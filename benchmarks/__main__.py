"""Runs every benchmark, one after the other: `python -m benchmarks`. Leave the machine idle meanwhile."""

import subprocess
import sys

COMMANDS = ("start_up", "replay_year", "reading", "advice", "studies", "fleet", "fault_trees")
KERNELS = ("fatigue", "surrogates")
DAEMON = ("live", "intake", "live_year")

failed = []
for name in (*COMMANDS, *KERNELS, *DAEMON):
    print(f"\n{name}", flush=True)
    failed += [name] * bool(subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]))
sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
