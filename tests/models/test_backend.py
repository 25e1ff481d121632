import os
import subprocess
import sys

import numpy as np
import pytest

from fishinfer.models import compile_cache
from fishinfer.models.backend import Packing, compiled, flattened

PROGRAM = """
import os, jax, jax.numpy as jnp
before = dict(jax.config.values), dict(os.environ)
import fishinfer
tracks = fishinfer.simulate("zebrafish", duration=1)
assert tracks.positions.dtype == float and (tracks.positions != tracks.positions.astype("f")).any()
assert dict(jax.config.values) == before[0]
assert os.environ.get("XLA_FLAGS") == before[1].get("XLA_FLAGS")
held = sorted(os.listdir(os.environ["XDG_CACHE_HOME"] + "/fishinfer"))
assert jax.jit(lambda x: 2 * x)(jnp.ones(3)).dtype == jnp.float32
assert held and held == sorted(os.listdir(os.environ["XDG_CACHE_HOME"] + "/fishinfer"))
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "fishinfer"


def test_a_programs_own_jax_stays_as_it_was(cache):
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)


def test_compiled_code_is_loaded_again(cache, monkeypatch):
    compiled(lambda x: x + 1e-12)(1.0)
    monkeypatch.setattr("jax.stages.Lowered.compile", None)
    assert compiled(lambda x: x + 1e-12)(1.0) == 1 + 1e-12


@pytest.mark.parametrize("kept", [0, 0.5, 0.99])
def test_a_cut_off_entry_is_compiled_afresh(cache, kept):
    compiled(lambda x: 3 * x)(1.0)
    (entry,) = cache.iterdir()
    size = entry.stat().st_size
    os.truncate(entry, int(kept * size))
    assert compiled(lambda x: 3 * x)(2.0) == 6
    assert entry.stat().st_size > 0.995 * size


def test_the_oldest_entries_make_room(cache, monkeypatch):
    monkeypatch.setattr(compile_cache, "MOST_BYTES", 1_000_000)
    cache.mkdir()
    for age, name in enumerate(["recent", "old"], 1):
        (cache / name).write_bytes(bytes(600_000))
        os.utime(cache / name, (1e9 - age, 1e9 - age))
    compiled(lambda x: 5 * x)(1.0)
    assert len(list(cache.iterdir())) == 2 and (cache / "recent").exists()


def test_with_nowhere_to_write_it_still_compiles(cache):
    cache.write_text("a file, where the folder should be")
    assert compiled(lambda x: 7 * x)(1.0) == 7


def test_packing_gives_back_shapes_and_types():
    tree = {"a": np.arange(6).reshape(2, 3), "b": (1.5, np.array([True, False]))}
    back = Packing.of(tree).unflatten(flattened(tree))
    assert back["a"].tolist() == tree["a"].tolist() and back["a"].dtype.kind == "i"
    assert back["b"][0] == 1.5 and back["b"][1].tolist() == [True, False]
