import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishinfer import FishinferError, VirtualFish, read
from fishinfer.workflows.live.counts import FAULTS
from fishinfer.workflows.live.log import SessionLog
from fishinfer.workflows.live.session import Session


def frame(number, rate=30, **changes):
    t = number / rate
    fish = {"id": "a", "x": 10 * np.cos(t / 2), "y": 10 * np.sin(t / 2), "z": 4.0} | changes
    return {"t": t, "fish": [{key: value for key, value in fish.items() if value is not ...}]}


class Rig:
    def __init__(self, folder=None, model="rummy-nose", **options):
        self.fish, self.said, self.now = VirtualFish(model, **options), [], 0.0
        self.log = folder and SessionLog(
            folder / "log.csv", self.fish.model.dimensions, self.fish.ids
        )
        self.session = Session(self.fish, self.log, self.said.append)

    def send(self, message):
        """Every reply must hold a place in the water."""
        datagram = message if isinstance(message, bytes) else json.dumps(message).encode()
        reply = json.loads(self.session.answer(datagram, self.now), parse_constant=pytest.fail)
        self.session.watch(self.now)
        assert self.fish.model.arena.wall(reply["x"], reply["y"], reply["z"]).distance >= 0
        assert 0 <= reply["z"] <= 14.73
        return reply

    def play(self, numbers, **changes):
        return [self.send(frame(number, **changes)) for number in numbers]

    def faults(self):
        usual = ("packets", "frames", "changes")
        return {key: n for key, n in self.session.counts.items() if n and key not in usual}

    def close(self):
        self.session.close()
        self.log.close()
        return self.log.path


def test_the_documented_messages_get_the_documented_replies():
    rig = Rig()
    reply = rig.send(b'{"t": 1.25, "fish": [{"id": "a", "x": 3.0, "y": -1.5, "z": 6.0}]}')
    assert list(reply) == ["t", "x", "y", "z", "heading", "speed"] and reply["t"] == 1.25
    reply = rig.send({"set": {"attraction": 2.0, "condition": "c2"}})
    assert reply["set"] == {"attraction": 2.0, "condition": "C2"}
    assert "no setting 'charm'" in rig.send({"set": {"charm": 1}})["error"]
    counts = rig.send({"status": True})["counts"]
    assert (counts["packets"], counts["changes"], counts["refused"]) == (4, 1, 1)


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ([*range(60)], {}),
        ([*range(10), *range(13, 20), 21], {"lost": 4}),
        ([*range(10), 11, 10, 12], {"late": 1}),
        ([*range(10), 13, 11, 11, 14], {"late": 1, "lost": 2, "repeated": 1}),
        ([0, 0, *range(1, 10), 9, 5, 10], {"repeated": 3}),
        ([*range(10), 10**9, *range(10, 20)], {"stray": 1}),
        ([10**9, *range(20)], {"stray": 1}),
        ([*range(60), 2, 3, 4, 60, 61], {"late": 3}),
        ([*range(60), *range(20)], {"clock_jumps": 1}),
        ([*range(10), *range(900, 910)], {"clock_jumps": 1}),
    ],
)
def test_each_fault_of_the_network_is_counted_once_and_shown(numbers, expected):
    rig = Rig()
    replies = rig.play(numbers)
    assert rig.faults() == expected
    assert all(FAULTS[name][1] in rig.said for name in expected)
    assert len(rig.said) <= len(expected) + ("late" in expected)  # late frames were first missed
    assert [reply["t"] for reply in replies] == [number / 30 for number in numbers]
    assert replies[-1]["x"] != replies[-2]["x"]
    ignored = sum(expected.get(name, 0) for name in ("late", "repeated", "stray"))
    assert rig.session.counts["frames"] == len(numbers) - ignored


def test_jitter_is_not_loss():
    rig = Rig()
    rig.play(np.arange(300) + np.random.default_rng(0).uniform(-0.2, 0.2, 300))
    assert rig.faults() == {}


@pytest.mark.parametrize(
    "datagram",
    [
        *(b"", b"\xff\xfe", b"[]", b"{}", b'{"t": 1, "fi', b"[" * 60_000, b'{"fish": []}'),
        *(b'{"t": "1", "fish": []}', b'{"t": true, "fish": []}', b'{"t": 1.7e12, "fish": []}'),
        *(b'{"t": 1, "fish": [[1, 2]]}', b'{"t": 1, "fish": [{"x": 1}]}', b'{"set": 2}'),
        b'{"t": 1, "fish": [{"id": "virtual", "x": 1, "y": 1}]}',
        b'{"t": 1, "fish": [{"id": "a\\nb", "x": 1, "y": 1}]}',
        b'{"t": 1, "fish": [{"id": 1, "x": 1, "y": 1}, {"id": "1", "x": 2, "y": 2}]}',
    ],
    ids=lambda datagram: str(datagram[:50]),
)
def test_a_malformed_message_is_explained_and_changes_nothing(datagram):
    rig = Rig()
    before, reply = rig.play(range(3))[-1], rig.send(datagram)
    assert reply.pop("error") in rig.said[0] and reply == before
    assert rig.faults() == {"malformed": 1}


def test_what_other_languages_send_is_understood():
    rig = Rig()
    rig.send(b'\xef\xbb\xbf{"t": 0, "fish": {"id": 1.0, "x": 3, "y": 1}, "camera": 2}\n\0')
    rig.send(b'{"t": 0.1, "fish": [{"x": 3, "y": 1}]}')
    assert rig.session.counts["frames"] == 2 and rig.faults() == {}


def test_an_error_is_not_answered():
    rig = Rig()
    assert rig.session.answer(json.dumps(rig.send(b"?")).encode(), 0.0) is None


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        *[({"x": bad}, "non_finite") for bad in (None, np.nan, -np.inf, 10**400)],
        ({"z": np.nan}, "non_finite"),
        ({"x": 640}, "outside"),
        ({"z": -8}, "outside"),
        ({"x": -10}, "spikes"),
    ],
)
def test_a_bad_position_is_as_good_as_none(changes, name):
    rig, twin = Rig(), Rig()
    rig.play(range(10)), twin.play(range(10))
    assert rig.send(frame(10, **changes)) == twin.send(frame(10) | {"fish": []})
    assert "error" in rig.send(frame(11) | {"t": np.nan})
    assert rig.play(range(11, 20)) == twin.play(range(11, 20))
    assert rig.faults() == {name: 1, "non_finite": 1 + (name == "non_finite")}


def test_the_fish_waits_for_a_silent_tracker(tmp_path):
    rig = Rig(tmp_path)
    before = rig.play(range(30))[-1]
    rig.now = 5.0
    rig.session.watch(4.0), rig.session.watch(5.0)
    first, *_, last = rig.play(range(180, 210))
    assert first["x"] == before["x"] != last["x"] and rig.faults() == {"silences": 1}
    assert ["silent" in rig.said[0], "back" in rig.said[1]] == [True, True]
    tracked = np.isfinite(read(rig.close()).positions).all(axis=(1, 2))
    assert list(np.flatnonzero(tracked)) == [*range(30), *range(180, 210)]


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)
PLACE = st.floats(-25, 25) | ANYTHING
FISH = st.fixed_dictionaries({"x": PLACE, "y": PLACE}, optional={"id": ANYTHING, "z": PLACE})
NAMES = st.sampled_from(["wall", "pace", "tau", "sigma_z", "max_speed", "head_length", "condition"])
MESSAGES = st.one_of(
    st.fixed_dictionaries({"t": st.floats(0, 2) | ANYTHING, "fish": st.lists(FISH, max_size=2)}),
    st.fixed_dictionaries({"set": st.dictionaries(NAMES, st.floats() | ANYTHING, max_size=2)}),
    st.binary(max_size=10),
)


@given(st.lists(MESSAGES, min_size=5, max_size=20))
def test_no_message_stops_the_fish_or_takes_it_out_of_the_tank(messages):
    rig = Rig()
    for number, message in enumerate(messages):
        rig.send(message), rig.send(frame(number))
    before = rig.session.counts["frames"]
    rig.play(range(1000, 1010))
    assert rig.session.counts["frames"] == before + 10


@pytest.mark.parametrize(
    ("model", "z", "dimensions"),
    [("rummy-nose", 4, 3), ("rummy-nose", ..., 2), ("zebrafish", 4, 2)],
)
def test_the_log_reads_back_as_what_was_sent_and_answered(model, z, dimensions, tmp_path):
    rig, name = Rig(tmp_path, model), '=a,"é"'
    replies = rig.play(range(90), rate=90, z=z, id=name)
    log = read(rig.close())
    assert (set(log.ids), log.stimulus, log.fps) == ({name, "virtual"}, ("virtual",), 90)
    for fish, rows in ((name, [frame(k, 90)["fish"][0] for k in range(90)]), ("virtual", replies)):
        expected = [[row[axis] for axis in "xyz"[:dimensions]] for row in rows]
        assert log.positions[:, log.ids.index(fish)].tolist() == expected
    table = pd.read_csv(rig.log.path)
    assert table.spare_depth.count() == 90 * (dimensions == 2) and table.id[0].startswith("'=")


def test_a_restarted_clock_starts_another_recording_and_events_are_kept(tmp_path):
    rig = Rig(tmp_path)
    rig.play(range(60))
    rig.send({"set": {"condition": "C3"}})
    rig.play(range(40))
    assert [(each.name, each.frames) for each in read(rig.close())] == [("log", 60), ("log_2", 40)]
    start, change, _, stop = map(
        json.loads, (tmp_path / "log.events.jsonl").read_text().splitlines()
    )
    assert start["model"]["options"] == {"condition": "C1"} and stop["counts"]["frames"] == 100
    assert (change["t"], change["settings"]) == (59 / 30, {"condition": "C3"})
    with pytest.raises(FishinferError, match="never replaced"):
        SessionLog(rig.log.path, 3)


def test_a_full_disk_costs_rows_but_not_the_session(tmp_path, monkeypatch):
    rig = Rig(tmp_path)
    rig.play(range(20))
    file = rig.log._table._file
    with monkeypatch.context() as full:
        full.setattr(file, "write", lambda data, write=file.write: write(data[:30]))
        rig.play(range(20, 25))
    rig.play(range(25, 40))
    assert rig.faults() == {"unlogged": 5}
    assert list(np.flatnonzero(np.isnan(read(rig.close()).positions[:, 0, 0]))) == [*range(20, 25)]


def test_several_virtual_fish_are_answered_logged_and_keep_together(tmp_path):
    rig = Rig(tmp_path, fish=3)
    replies = [rig.send({"t": number / 10, "fish": []}) for number in range(900)]
    assert "virtual_3" in rig.send(frame(2701, id="virtual_3"))["error"]
    log = read(rig.close())
    assert log.ids == log.stimulus == ("virtual", "virtual_2", "virtual_3")
    last = replies[-1]["virtual"]
    assert [fish["id"] for fish in last] == list(log.ids)
    assert log.positions[-1, :, 0] == pytest.approx([fish["x"] for fish in last], abs=1e-5)
    assert replies[-1]["x"] == log.positions[-1, 0, 0]

    rig.fish.set(condition="C1", attraction=0, alignment=0)
    alone = np.array([[rig.fish.step(90 + k / 2), *rig.fish.poses][1:] for k in range(1, 400)])
    apart = [
        np.linalg.norm(p[:, 1, :2] - p[:, 2, :2], axis=1) for p in (log.positions, alone[..., 1:])
    ]
    assert np.median(apart[0]) < 0.6 * np.median(apart[1])
