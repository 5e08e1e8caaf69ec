"""Finds the end of the queued and retained messages, which MQTT does not mark."""


class Backlog:
    """A broker answers requests in order, and holds messages back only while its window is full.

    So the backlog is over once a request is answered with the window at most half full. The window is
    at least as large as the most messages that were ever unacknowledged at once.
    """

    def __init__(self) -> None:
        self.is_over = False
        self._received = 0
        self._acknowledged = 0
        self._window = 0
        self._acknowledged_when_asked = -1
        self._awaits_answer = False

    def received(self) -> None:
        self._received += 1
        self._window = max(self._window, self._received - self._acknowledged)

    def acknowledged(self) -> None:
        self._acknowledged += 1

    @property
    def is_worth_asking(self) -> bool:
        made_room = self._acknowledged > self._acknowledged_when_asked
        return made_room and not self._awaits_answer and not self.is_over

    def asked(self) -> None:
        self._awaits_answer = True
        self._acknowledged_when_asked = self._acknowledged

    def answered(self) -> None:
        self._awaits_answer = False
        self.is_over = 2 * (self._received - self._acknowledged_when_asked) <= self._window
