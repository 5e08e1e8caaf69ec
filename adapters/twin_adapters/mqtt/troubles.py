"""Warnings that do not flood the log when their cause comes with every message."""

from twin.ports import Intake
from twin_adapters.mqtt.events import MalformedError

RECOVERY = 100
"""Readable messages in a row that withdraw the warning about a malformed one."""


class Troubles:
    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._shown: dict[str, str | None] = {}
        self._readable_in_a_row = 0

    def is_shown(self, subject: str) -> bool:
        return self._shown.get(subject) is not None

    def show(self, subject: str, message: str | None) -> None:
        if self._shown.get(subject) != message:
            self._shown[subject] = message
            self._intake.warn(subject, message)

    def show_once(self, subject: str, message: str) -> None:
        if not self.is_shown(subject):
            self.show(subject, message)

    def malformed(self, address: str, error: MalformedError) -> None:
        self._readable_in_a_row = 0
        self._intake.count("malformed")
        self.show_once(f"malformed {address}", f"a message from '{address}' cannot be read: {error}")

    def readable(self, address: str) -> None:
        self._readable_in_a_row += 1
        if self._readable_in_a_row == RECOVERY:
            self.show(f"malformed {address}", None)
