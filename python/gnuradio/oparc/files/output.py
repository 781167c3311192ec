"""Writes files so that none is ever seen half-written, and no input is overwritten."""

from __future__ import annotations

import contextlib
import json
import os
import reprlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from ..base import checks
from ..base.text import PathLike, as_path, parse_json


def check_outputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, an output that is an input or cannot be written."""
    sources = [path for path in map(as_path, inputs) if path.exists()]
    seen = set()
    for output in map(as_path, outputs):
        if output.is_dir():
            raise ValueError(f"{output}: this is a folder; name a file")
        if not output.parent.is_dir():
            raise ValueError(f"{output}: the folder {output.parent} does not exist")
        if output.exists() and any(output.samefile(source) for source in sources):
            raise ValueError(f"{output}: this is an input, and is never overwritten")
        if output.exists() and not output.is_file():
            raise ValueError(f"{output}: this is not a regular file")
        if output.resolve() in seen:
            raise ValueError(f"{output}: two outputs have this name")
        seen.add(output.resolve())


@contextlib.contextmanager
def atomically(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the name ``path`` only once it is complete."""
    check_outputs([path])
    final = Path(os.path.realpath(as_path(path)))
    partial = final.with_name(f".{final.name[:200]}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(final)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_document(path: PathLike, kind: str, version: int, content: dict[str, Any]) -> None:
    """Save one of our own JSON formats, one key a line."""
    fields = {"format": kind, "version": version, **content}.items()
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in fields)
    with atomically(path) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def read_document(text: str, name: str, kind: str, newest: int) -> dict[str, Any]:
    """The content of one of our own JSON formats, of a version that this release can read."""
    content = parse_json(text, name)
    if content.get("format") != kind:
        found = reprlib.repr(content.get("format"))
        raise ValueError(f"{name}: its format is {found}, not {kind!r}")
    version = checks.integer(f"{name}: its version", content.get("version"), 1)
    if version > newest:
        raise ValueError(
            f"{name}: this release reads {kind} up to version {newest}, not version {version}"
        )
    return content
