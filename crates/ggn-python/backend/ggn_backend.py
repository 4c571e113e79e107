"""Builds the package by maturin: with HiGHS where there is a C++ compiler, and with microlp otherwise.

GGN_ENGINE=microlp spares the minutes that HiGHS takes to compile. GGN_ENGINE=highs makes its failure an error.
"""

import importlib.util
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import maturin
from maturin import build_sdist, get_requires_for_build_sdist, prepare_metadata_for_build_wheel

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_wheel",
]

Settings = dict[str, Any] | None

os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"


def _asked_engine() -> str:
    engine = os.environ.get("GGN_ENGINE", "").lower()
    if engine not in ("", "highs", "microlp"):
        raise SystemExit(f"GGN_ENGINE is {engine!r}, but must be highs or microlp")
    return engine


def _wants_highs() -> bool:
    if engine := _asked_engine():
        return engine == "highs"
    # On Windows, Rust itself needs the C++ build tools, and they are not on the PATH.
    compiler = (os.environ.get("CXX") or "c++").split()[0]
    return sys.platform == "win32" or shutil.which(compiler) is not None


def get_requires_for_build_wheel(config_settings: Settings = None) -> list[str]:
    for_highs = ["cmake>=3.15", "libclang>=16"] if _wants_highs() else []
    return [*maturin.get_requires_for_build_wheel(config_settings), *for_highs]


get_requires_for_build_editable = get_requires_for_build_wheel


def _point_to_libclang() -> None:
    """On macOS only the compiler's own finds the system's headers."""
    package = importlib.util.find_spec("clang")
    if package and package.origin and sys.platform != "darwin":
        os.environ.setdefault("LIBCLANG_PATH", str(Path(package.origin).with_name("native")))


def _built(build: Callable[..., str], directory: str, settings: Settings, metadata: str | None) -> str:
    if _wants_highs():
        _point_to_libclang()
        arguments = [*maturin.get_maturin_pep517_args(settings), "--features", "highs"]
        try:
            return build(directory, {**(settings or {}), "maturin.build-args": arguments}, metadata)
        except SystemExit:
            if _asked_engine():
                raise
            print("ggn: HiGHS could not be built, so microlp takes its place.", file=sys.stderr)
    return build(directory, settings, metadata)


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    return _built(maturin.build_wheel, wheel_directory, config_settings, metadata_directory)


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    return _built(maturin.build_editable, wheel_directory, config_settings, metadata_directory)
