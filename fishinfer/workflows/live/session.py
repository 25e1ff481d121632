"""A closed-loop session apart from its socket: datagrams in, replies out."""

import json
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from fishinfer.core.errors import FishinferError
from fishinfer.models.storage import to_json
from fishinfer.workflows.live import tally
from fishinfer.workflows.live.log import SessionLog
from fishinfer.workflows.live.messages import Frame, parse
from fishinfer.workflows.live.timeline import SILENCE, Timeline
from fishinfer.workflows.live.virtual import VirtualFish

_LONGEST_GAP = 60.0  # s; after a longer one the log starts another recording
_LONGEST_ERROR = 500  # characters, so that a reply always fits in a datagram


class Session:
    """Answers messages, keeps the log and counts what goes wrong.

    `say` receives a line for each change of settings, each silence, and the first trouble of
    each kind.
    """

    def __init__(
        self, fish: VirtualFish, log: SessionLog | None, say: Callable[[str], None]
    ) -> None:
        self._fish, self._log, self._say = fish, log, say
        self._counts: Counter[str] = Counter()
        self._timeline = Timeline(self._counts)
        self._said: set[str] = {"silences"}
        self._heard_at: float | None = None
        self._silent = False
        self._note("start", model=to_json(fish.model))

    @property
    def counts(self) -> dict[str, int]:
        own = self._fish.counts
        return {name: self._counts[name] + own.get(name, 0) for name in tally.NAMES}

    @property
    def tracking(self) -> bool:
        """Whether a tracker is sending frames, as of the last `watch`."""
        return self._heard_at is not None and not self._silent

    def answer(self, datagram: bytes, now: float) -> bytes | None:
        """The reply to a datagram that came at `now`, in seconds on any steady clock."""
        self._counts["packets"] += 1
        extra: dict[str, Any] = {}
        try:
            message = parse(datagram)
        except FishinferError as error:
            extra = self.trouble("malformed", error)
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
        return json.dumps(self._fish.pose._asdict() | extra).encode()

    def watch(self, now: float) -> None:
        """Report new kinds of trouble, and a tracker that has fallen silent."""
        if self._heard_at is not None and now - self._heard_at > SILENCE and not self._silent:
            self._silent = True
            self._counts["silences"] += 1
            self._say(tally.TROUBLES["silences"][1])
            self._note("silence")
        counts = self.counts | ({"late": 0} if self._timeline.undecided else {})
        for name, (_, advice) in tally.TROUBLES.items():
            if counts[name] and name not in self._said:
                self._said.add(name)
                self._say(advice)

    def trouble(self, name: str, error: Exception | str) -> dict[str, str]:
        """Count a trouble whose cause is known, and give what a reply says of it."""
        self._counts[name] += 1
        cause = str(error)[:_LONGEST_ERROR]
        if name == "refused" or name not in self._said:
            self._said.add(name)
            self._say(f"{tally.TROUBLES[name][1]} {cause}")
        return {"error": cause}

    def close(self) -> None:
        self._note("stop", counts=self.counts)

    def _set(self, settings: dict[str, Any]) -> dict[str, Any]:
        try:
            self._fish.set(settings)
        except FishinferError as error:
            return self.trouble("refused", error)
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
        verdict = self._timeline.judge(frame)
        if verdict.leap is not None:
            self._resume(verdict.leap)
        for each in verdict.frames:
            pose = self._fish.step(*each)
            self._counts["frames"] += 1
            if self._log and not self._log.add(each, pose):
                self._counts["unlogged"] += 1
        if verdict.frames:
            if self._silent:
                self._say("The tracker is back.")
            self._heard_at, self._silent = now, False
        return {"t": frame.t} | ({"ignored": verdict.ignored} if verdict.ignored else {})

    def _resume(self, leap: float) -> None:
        if leap < 0 or not self._silent:
            self._counts["clock_jumps"] += 1
        self._note("leap", seconds=leap)
        self._fish.pause()
        if self._log and not 0 < leap <= _LONGEST_GAP:
            self._log.next_recording()

    def _note(self, event: str, **details: Any) -> None:
        if self._log:
            self._log.note(event, self._fish.pose.t, **details)
