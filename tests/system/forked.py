"""The command in a process of its own, forked from one that has loaded the libraries. That spares each start 3 s."""

import contextlib
import multiprocessing
import os
import sys
from multiprocessing import forkserver
from pathlib import Path

from twin_adapters.cli import main

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.system.preloaded"])


def _run(arguments, log, folder, environment):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with log.open("ab") as file:
        os.dup2(file.fileno(), sys.stderr.fileno())
    sys.argv = ["twin", *arguments]
    main()


class Forked:
    """Stands in for a `subprocess.Popen` whose stderr goes to `log`."""

    def __init__(self, arguments, log):
        with contextlib.chdir(Path(__file__).parents[2]):  # the server finds `tests` in its working folder
            forkserver.ensure_running()
        log.touch()
        given = list(map(str, arguments)), log, Path.cwd(), dict(os.environ)
        self._process = _CONTEXT.Process(target=_run, args=given, daemon=True)
        self._process.start()
        self.pid, self.kill, self.terminate = self._process.pid, self._process.kill, self._process.terminate

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        return self.poll()
