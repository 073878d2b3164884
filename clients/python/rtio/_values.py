"""What the library returns. The names are those of rtioctl's JSON."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

Quality = Literal["good", "stale", "unknown"]
Outcome = Literal["done", "sent", "rejected", "failed", "unconfirmed"]
Kind = Literal["change", "lost", "service_down", "service_up", "command", "outcome"]
Value = None | bool | int | str | list[int]


def _time(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text.replace("Z", "+00:00")) if text else None


@dataclass(frozen=True)
class Reading:
    point: str
    value: Value
    """A bit set is the list of the bits that are set, counted from 1."""
    quality: Quality
    """Ask this first: a value that is not good says nothing of the present."""
    time: datetime | None
    seen: datetime | None
    text: str
    """What a code means, for a point that has labels."""
    means_alarm: bool
    label: str = field(default="", kw_only=True)
    """What the site file calls it, or its device or zone."""

    @property
    def in_alarm(self) -> bool:
        return self.means_alarm and bool(self.value)


@dataclass(frozen=True)
class Event(Reading):
    """Only a change has a point. After "service_down" every point is stale."""

    kind: Kind
    run: str
    seq: int
    lost: int
    json: dict[str, Any]
    """The whole line, with the sender, text, "by" and "note" of a command."""

    @property
    def reloaded(self) -> bool:
        """A "service_up" after a reload, which has no "service_down" before it."""
        return bool(self.json.get("reloaded"))


@dataclass(frozen=True)
class Reply:
    outcome: Outcome
    reason: str
    result: dict[str, Any]

    @property
    def ok(self) -> bool:
        return self.outcome in ("done", "sent")

    def __bool__(self) -> bool:
        return self.ok


def reading_fields(line: dict[str, Any]) -> dict[str, Any]:
    return {"point": line.get("point", ""), "value": line.get("value"),
            "quality": line.get("quality", "unknown"), "time": _time(line.get("time")),
            "seen": _time(line.get("seen")), "text": line.get("text", ""),
            "means_alarm": line.get("means_alarm", False), "label": line.get("label", "")}
