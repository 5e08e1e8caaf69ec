"""What a source has learnt about its publishers, kept because the backlog comes before any reminder."""

import os
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from twin.errors import InputError
from twin_adapters.mqtt.industrial_edge import EdgeNames


class Memory(BaseModel):
    timed: dict[str, bool] = Field(default_factory=dict)
    """Whether a signal's values come with a time."""
    unqueued: set[str] = Field(default_factory=set)
    """Signals that last came at QoS 0, which a broker need not queue."""
    edge_names: EdgeNames = Field(default_factory=EdgeNames)

    @property
    def lost_in_outages(self) -> set[str]:
        return self.unqueued | {signal for signal, timed in self.timed.items() if not timed}


def load(path: Path) -> Memory:
    try:
        return Memory.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return Memory()
    except (OSError, ValidationError):
        raise InputError(f"cannot read {path}; delete it, and its content is learnt again") from None


def save(memory: Memory, path: Path) -> None:
    write_whole(path, memory.model_dump_json())


def write_whole(path: Path, text: str) -> None:
    """A kill leaves the old file or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".new")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
