"""What every real test server needs: a free port, a process, and patience."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

NODE_FOLDER = Path(__file__).parent / "node"


def unavailable(what):
    """Skip the test, or fail it where the servers are meant to be there."""
    message = f"{what} is not installed; `make servers` installs it"
    if os.environ.get("TWIN_REQUIRE_SERVERS"):
        pytest.fail(message)
    pytest.skip(message)


def require_program(name):
    path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    return path or unavailable(name)


def require_node_package(name):
    node = require_program("node")
    if not (NODE_FOLDER / "node_modules" / name).is_dir():
        unavailable(f"the npm package {name}")
    return node


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, what, timeout=90):
    """The first true value of `condition()`. The timeout only ends a test that hangs."""
    began = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - began
        assert waited < timeout, f"gave up waiting for {what}"
        time.sleep(0.05 if waited < 3 else 0.25)  # looking takes the processor from what is awaited
    return value


class ServerProcess:
    """A server on a loopback port, which can be stopped and started again on the same port and folder."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.log = self.folder / "server.log"
        self.process = None

    def command(self):
        raise NotImplementedError

    def environment(self):
        return {}

    def is_ready(self):
        return is_listening(self.port)

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command(),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | self.environment(),
            )
        try:
            wait_until(lambda: self.process.poll() is not None or self.is_ready(), type(self).__name__)
            assert self.process.poll() is None, self.log.read_text()
        except BaseException:
            self.kill()
            raise
        return self

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.terminate()
            try:
                self.process.wait(20)
            except subprocess.TimeoutExpired:
                self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    @contextlib.contextmanager
    def frozen(self):
        """The sockets stay open, but nothing answers."""
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
