"""A closed-loop session apart from its socket: datagrams in, replies out."""

import json
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from fishinfer.core.errors import FishinferError
from fishinfer.models.storage import to_json
from fishinfer.workflows.live import counts as counting
from fishinfer.workflows.live.frame_order import SILENCE, FrameOrder
from fishinfer.workflows.live.log import SessionLog
from fishinfer.workflows.live.messages import Frame, parse
from fishinfer.workflows.live.virtual import Pose, VirtualFish

_LONGEST_GAP = 60.0  # s; after a longer one the log starts another recording
_LONGEST_ERROR = 500  # characters, so that a reply always fits in a datagram


class Session:
    """Answers messages, keeps the log and counts what goes wrong.

    `say` receives a line for each change of settings, each silence, and the first fault of
    each kind.
    """

    def __init__(
        self, fish: VirtualFish, log: SessionLog | None, say: Callable[[str], None]
    ) -> None:
        self._fish, self._log, self._say = fish, log, say
        self._counts: Counter[str] = Counter()
        self._order = FrameOrder(self._counts)
        self._said: set[str] = {"silences"}
        self._heard_at: float | None = None
        self._silent = False
        self._note("start", model=to_json(fish.model))

    @property
    def counts(self) -> dict[str, int]:
        own = self._fish.counts
        return {name: self._counts[name] + own.get(name, 0) for name in counting.NAMES}

    @property
    def tracking(self) -> bool:
        """Whether a tracker is sending frames, as of the last `watch`."""
        return self._heard_at is not None and not self._silent

    def answer(self, datagram: bytes, now: float) -> bytes | None:
        """The reply to a datagram that came at `now`, in seconds on any steady clock."""
        self._counts["packets"] += 1
        extra: dict[str, Any] = {}
        try:
            message = parse(datagram, self._fish.ids)
        except FishinferError as error:
            extra = self.count_fault("malformed", error)
        else:
            if message.is_error:  # two servers that answered each other's errors would never stop
                self._counts["malformed"] += 1
                return None
            if message.settings is not None:
                extra |= self._set(message.settings)
            if message.frame is not None:
                extra |= self._follow(message.frame, now)
            if message.wants_status:
                extra["counts"] = self.counts
        if len(self._fish.ids) > 1:
            poses = zip(self._fish.ids, self._fish.poses, strict=True)
            extra["virtual"] = [{"id": name, **_rounded(pose)} for name, pose in poses]
        return json.dumps(self._fish.pose._asdict() | extra).encode()

    def watch(self, now: float) -> None:
        """Report new kinds of fault, and a tracker that has fallen silent."""
        if self._heard_at is not None and now - self._heard_at > SILENCE and not self._silent:
            self._silent = True
            self._counts["silences"] += 1
            self._say(counting.FAULTS["silences"][1])
            self._note("silence")
        counts = self.counts | ({"late": 0} if self._order.undecided else {})
        for name, (_, advice) in counting.FAULTS.items():
            if counts[name] and name not in self._said:
                self._said.add(name)
                self._say(advice)

    def count_fault(self, name: str, error: Exception | str) -> dict[str, str]:
        """Count a fault whose cause is known, and give what a reply says of it."""
        self._counts[name] += 1
        cause = str(error)[:_LONGEST_ERROR]
        if name == "refused" or name not in self._said:
            self._said.add(name)
            self._say(f"{counting.FAULTS[name][1]} {cause}")
        return {"error": cause}

    def close(self) -> None:
        self._note("stop", counts=self.counts)

    def _set(self, settings: dict[str, Any]) -> dict[str, Any]:
        try:
            self._fish.set(settings)
        except FishinferError as error:
            return self.count_fault("refused", error)
        model = self._fish.model
        values = {"neighbourhood": str(model.neighbourhood)}
        values |= {**model.parameters, **model.gains, **model.options}  # type: ignore[dict-item]
        now_set = {name: values[name] for name in settings}
        self._counts["changes"] += 1
        self._say("Set " + ", ".join(f"{name}={value}" for name, value in now_set.items()))
        self._note("set", settings=now_set)
        return {"set": now_set}

    def _follow(self, frame: Frame, now: float) -> dict[str, Any]:
        if not math.isfinite(frame.t):
            self._counts["non_finite"] += 1
            return {"error": '"t" is not finite. Send the time in seconds.'}
        accepted = self._order.accept(frame)
        if accepted.jump is not None:
            self._resume(accepted.jump)
        for each in accepted.frames:
            self._fish.step(*each)
            self._counts["frames"] += 1
            if self._log and not self._log.add(each, self._fish.poses):
                self._counts["unlogged"] += 1
        if accepted.frames:
            if self._silent:
                self._say("The tracker is back.")
            self._heard_at, self._silent = now, False
        return {"t": frame.t} | ({"ignored": accepted.ignored} if accepted.ignored else {})

    def _resume(self, jump: float) -> None:
        if jump < 0 or not self._silent:
            self._counts["clock_jumps"] += 1
        self._note("leap", seconds=jump)
        self._fish.pause()
        if self._log and not 0 < jump <= _LONGEST_GAP:
            self._log.next_recording()

    def _note(self, event: str, **details: object) -> None:
        if self._log:
            self._log.note(event, self._fish.pose.t, **details)


def _rounded(pose: Pose) -> dict[str, float]:
    """Without the time, and short enough for the largest group's reply to fit in a datagram."""
    return {name: round(getattr(pose, name), 6) for name in Pose._fields[1:]}
