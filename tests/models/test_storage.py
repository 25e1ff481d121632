import copy
import json
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest

from fishinfer import FishinferError, load_model
from fishinfer.models.family import PRESETS, Family, Parameter, register_family
from fishinfer.models.model import Model
from fishinfer.models.storage import from_json, to_json


@pytest.fixture
def path(tmp_path):
    load_model("rummy-nose").save(tmp_path / "model.json")
    return tmp_path / "model.json"


def refusal(path):
    with pytest.raises(FishinferError) as caught:
        load_model(path)
    message = str(caught.value)
    assert message.startswith(f"{path}: ") and "\n" not in message
    assert message.count(". ") >= 1 and message.endswith(".")  # a cause, then a fix
    return message


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_survives_a_round_trip(preset, tmp_path):
    model = load_model(preset)
    model.save(tmp_path / "model.json")
    back = load_model(tmp_path)
    assert to_json(back) == to_json(model) and back.arena == model.arena
    x = np.linspace(-20, 70, 91)
    assert all(
        (back.functions[name](x) == curve(x)).all() for name, curve in model.functions.items()
    )


def test_settings_survive_a_round_trip(tmp_path):
    changes = {"mu_u": "9,11", "k_v": "0..14", "wall": 1 / 3, "neighbourhood": "nearest:2,blind=1"}
    replace(load_model("zebrafish").with_settings(changes), calibrated=True).save(
        tmp_path / "m.json"
    )
    back = load_model(tmp_path / "m.json")
    assert (back.individual, back.ramps) == ({"mu_u": (9, 11)}, {"k_v": (0, 14)})
    assert back.parameters["mu_u"] == 10 and back.gains["wall"] == 1 / 3 and back.calibrated
    assert (back.neighbourhood.k, back.neighbourhood.blind_angle) == (2, 1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_saved_by_a_windows_editor_is_the_same(encoding, path):
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert to_json(load_model(path)) == to_json(load_model("rummy-nose"))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: b"", "stops being JSON at line 1"),
        (lambda text: text[: len(text) // 2], "stops being JSON at line"),
        (lambda text: b"\x80\x04\x95pickle", "not JSON text"),
        (lambda text: b"[" * 100_000, "not JSON text"),
        (lambda text: b"[1, 2]", "'format_version' is missing"),
        (lambda text: text + b" " * 20_000_000, "over 20 MB"),
        (lambda text: text.replace(b'"tau":', b'"tau": 1, "tau":'), "'tau' is there twice"),
    ],
)
def test_a_damaged_file_gets_its_cause_and_a_fix(damage, cause, path):
    path.write_bytes(damage(path.read_bytes()))
    assert cause in refusal(path)


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        ("format_version", 2, "Upgrade fishinfer"),
        ("format_version", 0, "no format version 0"),
        ("family", "boids", "Unknown model family 'boids'"),
        ("units.length", "mm", "its units are not cm, s, rad"),
        ("dimensions", 4, "dimensions is 4"),
        ("body_length", -3, "body_length is -3"),
        ("fish", 0, "fish is 0"),
        ("arena", "circle:-1", "Cannot use the arena"),
        ("parameters.tau", float("nan"), "'tau' cannot be 'nan'"),
        ("parameters.tau", "0,25", "'tau' cannot be '0,25'"),
        ("parameters.tau", -1, "from 0.02 to 30"),
        ("parameters.tua", 1, "no setting 'tua'"),
        ("parameters.reference_speed", ..., "'reference_speed' is missing"),
        ("options.condition", "C4", "Choose one of: C1, C2, C3"),
        ("ramps.tau", [1], "holds 1 numbers"),
        ("functions.vertical_view", ..., "lacks the fourier function 'vertical_view'"),
        ("functions.wall.basis", "fourier", "holds 128 numbers"),
        ("functions.wall.basis", "__import__('os')", "unknown basis"),
        ("functions.wall.step", 0, "empty range"),
        ("functions.water.coefficients", [1, None], "cannot be 'None'"),
    ],
)
def test_a_wrong_entry_is_named(place, value, cause, path):
    path.write_text(json.dumps(edited(json.loads(path.read_text()), place.split("."), value)))
    assert cause in refusal(path)


def edited(document, keys, value):
    document = copy.deepcopy(document)
    holder = reduce(dict.get, keys[:-1], document)
    holder[keys[-1]] = value
    if value is ...:
        del holder[keys[-1]]
    return document


def places(holder, keys=()):
    for key, value in holder.items():
        yield (*keys, key)
        if isinstance(value, dict):
            yield from places(value, (*keys, key))


@pytest.mark.parametrize("preset", ["rummy-nose", "zebrafish", "giant-ring"])
def test_no_entry_of_the_wrong_kind_is_accepted(preset):
    document = to_json(load_model(preset))
    for keys in places(document):
        if keys[0] not in ("format", "provenance"):
            for junk in ("junk", [[]], {"junk": "junk"}, float("inf"), 10**400):
                with pytest.raises(FishinferError):
                    from_json(edited(document, keys, junk))


@pytest.mark.parametrize(
    ("source", "cause"), [("zebra", "a preset: rummy-nose, zebrafish"), (None, "a NoneType")]
)
def test_what_is_no_model_is_refused(source, cause):
    with pytest.raises(FishinferError, match=cause):
        load_model(source)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"kv": 1}, "no setting 'kv'. Choose one of: mu_u"),
        ({"k_v": "fast"}, "k_v cannot be 'fast'"),
        ({"k_v": []}, "k_v cannot be None"),
        ({"mu_u": "5,nan"}, "mu_u is nan"),
        ({"mu_u": "-1..30"}, "mu_u is -1, .* of 0.001 or more"),
        ({"wall": "inf"}, "gain on wall"),
    ],
)
def test_a_bad_setting_is_refused(settings, cause):
    with pytest.raises(FishinferError, match=cause):
        load_model("zebrafish").with_settings(settings)


def test_a_new_value_replaces_a_ramp_and_leaves_the_original_alone():
    ramped = load_model("flagtail").with_settings({"speed": "10..60"})
    fixed = ramped.with_settings({"speed": 20})
    assert (fixed.ramps, fixed.parameters["speed"], ramped.ramps) == ({}, 20, {"speed": (10, 60)})


def test_a_family_of_ones_own_is_stored_like_any_other(monkeypatch):
    monkeypatch.setattr("fishinfer.models.family._registered", {})
    register_family(Family(name="drifter", parameters=(Parameter("drift", 1.0),)))
    model = Model(family="drifter", parameters={"drift": 2.5})
    assert from_json(to_json(model)).parameters == {"drift": 2.5}
    with pytest.raises(FishinferError, match="built in"):
        register_family(Family(name="Separable", parameters=()))
