"""Opening pickles without running them.

No real class is ever called with a file's arguments. The few names that a saved NumPy array refers
to are answered by stand-ins, which only copy bytes into arrays of numbers or text.
"""

import io
import pickle
import pickletools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from fishinfer.tracks.io.log import Log, quoted


class _Type:
    def __init__(self, code: str, *flags: object) -> None:
        self.code, self.order = code, "|"

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.order = state[1]

    def read(self, data: bytes, shape: tuple[int, ...], order: str = "C") -> np.ndarray:
        if not re.fullmatch(r"[<>|=][biufSU]\d+", self.order + self.code):
            raise pickle.UnpicklingError(f"arrays of type {self.code} are not read")
        values = np.frombuffer(data, self.order + self.code)
        return values.reshape(shape, order="F" if order == "F" else "C")


class _Array:
    def __init__(self, *arguments: object) -> None:
        self.value: object = None

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        *_, shape, kind, fortran, data = state
        if isinstance(data, list):
            self.value = data[0] if shape == () else data
        else:
            self.value = _Type.read(kind, data, shape, "F" if fortran else "C")


def _from_buffer(data: bytes, kind: _Type, shape: tuple[int, ...], order: str) -> np.ndarray:
    return _Type.read(kind, data, shape, order)


def _scalar(kind: _Type, data: bytes) -> object:
    return _Type.read(kind, data, ()).item() if data else ""


def _as_bytes(text: str = "", encoding: str = "latin1") -> bytes:
    return str.encode(text, "latin1")


def _as_list(items: object = ()) -> list[object]:
    return list(items) if isinstance(items, list | tuple) else []


def _as_path(*parts: str) -> str:
    return "/".join(parts)


def _as_dict() -> dict[object, object]:
    return {}


_STAND_INS: dict[str, Callable[..., object]] = {
    r"numpy\.dtype": _Type,
    r"numpy\.ndarray|numpy\._?core\.multiarray\._reconstruct": _Array,
    r"numpy\._?core\.multiarray\.scalar": _scalar,
    r"numpy\._?core\.numeric\._frombuffer": _from_buffer,
    r"_codecs\.encode|__builtin__\.bytes": _as_bytes,
    r"(builtins|__builtin__)\.(set|frozenset)": _as_list,
    r"collections\.OrderedDict": _as_dict,
    r"pathlib(\._local)?\.(Pure)?(Posix|Windows)Path": _as_path,
}


class _Constructor:
    """A pickle can set attributes on whatever it names, so each use gets a new one of these."""

    def __init__(self, make: Callable[..., object]) -> None:
        self._make = make

    def __call__(self, *arguments: object) -> object:
        return self._make(*arguments)


class _Ignored:
    """Takes the place of an object that is not needed, and does nothing with what it is given."""

    def __init__(self, *arguments: object, **options: object) -> None:
        pass

    __call__ = __setstate__ = __setitem__ = append = extend = add = __init__


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, log: Log, lenient: bool) -> None:
        super().__init__(io.BytesIO(data))
        self._log, self._lenient = log, lenient

    def find_class(self, module: str, name: str) -> object:
        for pattern, stand_in in _STAND_INS.items():
            if re.fullmatch(pattern, f"{module}.{name}"):
                return _Constructor(stand_in)
        if self._lenient:
            return type("Ignored", (_Ignored,), {})
        raise self._log.error(
            f"this pickle asks for {quoted(f'{module}.{name}')}, and only plain containers and "
            "arrays are opened, because a pickle can run code. Export the tracks as CSV or HDF5."
        )


def load_plain(data: bytes, log: Log, lenient: bool = False) -> Any:
    """The pickled value. Arrays are restored at its top level and as values of a dictionary.

    Args:
        lenient: leave inert placeholders for objects of other classes, instead of refusing.
    """
    for opcode, argument, _ in pickletools.genops(data):
        # The unpickler would allocate a table as long as any index that the file names.
        if opcode.name.endswith("PUT") and not 0 <= (argument or 0) <= len(data):
            raise pickle.UnpicklingError("an index is out of range")
    value = _restored(_Unpickler(data, log, lenient).load())
    if isinstance(value, dict):
        return {name: _restored(item) for name, item in value.items()}
    return value


def _restored(value: object) -> object:
    return value.value if isinstance(value, _Array) else value
