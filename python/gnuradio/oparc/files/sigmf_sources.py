"""Finds the metadata and data of SigMF recordings: on disk, in a collection or in an archive."""

from __future__ import annotations

import contextlib
import os
import posixpath
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..base import checks, limits
from ..base.text import decode, parse_json
from .channels import in_numeric_order, numbered_alike
from .store import Store, unpack

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
GEOMETRY = "spatial:element_geometry"
_LONGEST_NAME = 260  # characters: a whole path on Windows, and more than one file's name elsewhere

Lookup = Callable[[str], Store | None]  # a file, by its path from the index's folder


class Source(NamedTuple):
    """One recording. ``stream`` is its place among the streams of ``collection``."""

    name: str
    metadata: dict[str, Any]
    data: Store
    collection: dict[str, Any] | None = None
    stream: int = 0


def resolve(path: Path) -> Path | None:
    """The metadata, collection or archive that ``path`` names, by any of its files or its stem."""
    name = path.name.lower()
    if name.endswith((META, COLLECTION, *ARCHIVES)):
        return path
    if name.endswith(DATA):
        return path.with_suffix(META.upper() if path.suffix.isupper() else META)
    endings = (META,) if path.is_file() else (META, COLLECTION, *ARCHIVES)
    return next((p for end in endings if (p := Path(f"{path}{end}")).is_file()), None)


def find(path: Path) -> tuple[list[Source], list[Path]]:
    """The recordings that a metadata file, collection or archive holds, and the files they use."""
    if path.name.lower().endswith(ARCHIVES):
        return _in_archive(path), [path]
    files = [path]

    def beside(name: str) -> Store | None:
        for file in (path.parent / name, path.parent / name.replace(DATA, DATA.upper())):
            if os.path.isfile(file):  # which a name that no file can have is not
                files.append(file)
                return Store.of(file)
        return None

    sources = _follow(Store.of(path), path.name, beside)
    return [s if s.collection else _with_its_collection(s, path) for s in sources], files


def _in_archive(path: Path) -> list[Source]:
    members = unpack(path, path.name.lower().endswith(".zip"), "a SigMF archive")
    indexes = [name for name in members if name.lower().endswith(COLLECTION)]
    indexes = indexes[:1] or [name for name in members if name.lower().endswith(META)]
    if not indexes:
        raise ValueError(f"{path}: the archive holds no {META} file")

    def member(name: str) -> Store | None:
        """By its path, or else by a file name that no other member has."""
        alike = (m for at, m in members.items() if _base(at) == _base(name))
        found = [members[at]] if (at := posixpath.normpath(name)) in members else list(alike)
        return found[0] if len(found) == 1 else None

    return [s for name in in_numeric_order(indexes) for s in _follow(members[name], name, member)]


def _follow(index: Store, name: str, beside: Lookup) -> list[Source]:
    if not name.lower().endswith(COLLECTION):
        return [_source(index, name, beside)]
    collection, streams = _collection(index)
    sources, folder = [], posixpath.dirname(name)
    for number, stream in enumerate(streams):
        base = _base(stream)  # its writer may have kept a path of its own machine
        places = (posixpath.join(folder, p) for p in (stream, base, f"{base[: -len(META)]}/{base}"))
        found = next(((meta, place) for place in places if (meta := beside(place))), None)
        if found is None:
            raise ValueError(f"{index.name}: its recording {stream} is missing")
        sources.append(_source(*found, beside)._replace(collection=collection, stream=number))
    return sources


def _collection(index: Store) -> tuple[dict[str, Any], list[str]]:
    """Its fields, and the names of its streams' metadata files in the order of the channels."""
    collection = _json(index).get("collection")
    streams = collection.get("core:streams") if isinstance(collection, dict) else None
    if not isinstance(collection, dict) or not isinstance(streams, list) or not streams:
        raise ValueError(f"{index.name}: the collection lists no core:streams")
    if len(streams) > limits.ELEMENTS:
        raise ValueError(f"{index.name}: its streams are past the limit of {limits.ELEMENTS}")
    stems = [s.get("name") if isinstance(s, dict) else s for s in streams]
    stems = [s[0] if isinstance(s, list) and s else s for s in stems]  # SigMF 1.0: [name, hash]
    names = [_file_name(index, "a stream's name", stem).removesuffix(META) + META for stem in stems]
    # A geometry is in the order of the streams, so that order must then stand.
    keep = collection.get(GEOMETRY) or not numbered_alike(names)
    return collection, names if keep else in_numeric_order(names)


def _file_name(meta: Store, key: str, value: object) -> str:
    name = str(value) if type(value) is int else value
    if not isinstance(name, str) or not 0 < len(name) <= _LONGEST_NAME or "\0" in name:
        raise checks.invalid(f"{meta.name}: {key}", value, "the name of a file")
    return name


def _with_its_collection(source: Source, path: Path) -> Source:
    """A recording that is opened by itself still has the geometry of a collection that lists it."""
    found = []
    for file in path.parent.glob(f"*{COLLECTION}"):
        with contextlib.suppress(ValueError, OSError):  # not listed, or not ours to complain of
            collection, streams = _collection(Store.of(file))
            found.append(source._replace(collection=collection, stream=streams.index(path.name)))
    return found[0] if len(found) == 1 else source


def _source(meta: Store, name: str, beside: Lookup) -> Source:
    content = _json(meta)
    fields = content.get("global")
    if not isinstance(fields, dict):
        raise ValueError(f"{meta.name}: not SigMF metadata: it has no 'global' object")
    wanted = name[: -len(META)] + DATA
    if dataset := fields.get("core:dataset"):  # the specification allows a bare file name only
        dataset = _base(_file_name(meta, "core:dataset", dataset))
        wanted = posixpath.join(posixpath.dirname(name), dataset)
    data = beside(wanted)
    if data is None:
        raise ValueError(f"{meta.name}: its data file {wanted} is missing")
    return Source(meta.name, content, data)


def _base(name: str) -> str:
    return posixpath.basename(name.replace("\\", "/"))


def _json(store: Store) -> dict[str, Any]:
    return parse_json(decode(store.peek(0, limits.TEXT_BYTES + 1), store.name), store.name)
