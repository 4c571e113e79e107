"""Python values as TOML."""

import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np


def document(table: Mapping[str, Any]) -> str:
    """One key on each line. A value of None leaves its key out."""
    return "".join(f"{pair}\n" for pair in _pairs(table))


def _pairs(table: Mapping[str, Any]) -> list[str]:
    def name(key: str) -> str:
        return key if key.isascii() and key.isidentifier() else _value(key, key)

    return [f"{name(str(key))} = {_value(value, key)}" for key, value in table.items() if value is not None]


def _value(value: Any, key: str) -> str:
    plain = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(plain, os.PathLike | str | bool):
        return json.dumps(plain if isinstance(plain, bool) else os.fspath(plain), ensure_ascii=False)
    if isinstance(plain, int | float):
        return repr(plain)
    if isinstance(plain, Mapping):
        return f"{{ {', '.join(_pairs(plain))} }}"
    if isinstance(plain, range) and plain.step > 0 and plain.start >= 0 and plain[1000:]:
        return _value({"from": plain.start, "to": plain[-1], "step": plain.step}, key)
    if isinstance(plain, Iterable):
        return f"[{', '.join(_value(entry, key) for entry in plain)}]"
    raise TypeError(f"`{key}` must hold numbers, truths, texts, lists or dicts, not {type(plain).__name__}")
