"""Compiled code on disk. JAX's own cache is a setting of the whole process, and has no limit."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import jax
from jax.experimental import serialize_executable
from llvmlite.binding import get_host_cpu_features

MOST_BYTES = 300_000_000  # beyond it, the entries that were used longest ago are deleted


def compile_or_load(lowered: jax.stages.Lowered, options: dict[str, Any]) -> jax.stages.Compiled:
    """With no home to write to, or a damaged entry there, the code is compiled afresh."""
    with suppress(OSError, RuntimeError, ValueError):
        path = _path(lowered, options)
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            path.touch()
            return serialize_executable.deserialize_and_load(
                content[32:], lowered.in_tree, lowered.out_tree, execution_devices=jax.devices()[:1]
            )
    executable = lowered.compile(options)
    with suppress(OSError, RuntimeError, ValueError):
        _store(_path(lowered, options), serialize_executable.serialize(executable)[0])
    return executable


def _path(lowered: jax.stages.Lowered, options: dict[str, Any]) -> Path:
    # Machines that share a home folder need not share their instructions.
    machine = (get_host_cpu_features().flatten(), jax.devices()[0].device_kind)
    key = (jax.__version__, machine, options, os.environ.get("XLA_FLAGS"), lowered.as_text())
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(home, "fishinfer", hashlib.sha256(repr(key).encode()).hexdigest())


def _store(path: Path, code: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_name(uuid4().hex)
    draft.write_bytes(hashlib.sha256(code).digest() + code)
    draft.replace(path)
    held = 0
    for entry in sorted(path.parent.iterdir(), key=lambda entry: -entry.stat().st_mtime):
        held += entry.stat().st_size
        if held > MOST_BYTES:
            entry.unlink()
