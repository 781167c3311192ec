"""Finds the metadata and data of SigMF recordings: on disk, in a collection or in an archive."""

from __future__ import annotations

import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from ..base import limits
from ..base.text import decode, parse_json
from .raw import Store

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

Lookup = Callable[[str], Store | None]  # a file beside the metadata, by name


class Source(NamedTuple):
    name: str
    metadata: dict[str, Any]
    data: Store


class Found(NamedTuple):
    sources: list[Source]
    geometry: Any  # a collection's spatial:element_geometry
    files: list[Path]


def resolve(path: Path) -> Path | None:
    """The metadata, collection or archive that ``path`` names, by any of its files or its stem."""
    name = path.name.lower()
    if name.endswith((META, COLLECTION, *ARCHIVES)):
        return path
    if name.endswith(DATA):
        return path.with_suffix(META.upper() if path.suffix.isupper() else META)
    endings = (META,) if path.is_file() else (META, COLLECTION, *ARCHIVES)
    return next((p for end in endings if (p := Path(f"{path}{end}")).is_file()), None)


def find(path: Path) -> Found:
    if path.name.lower().endswith(ARCHIVES):
        members = _unpack(path)
        indexes = [name for name in members if name.endswith(COLLECTION)]
        indexes = indexes[:1] or [name for name in members if name.endswith(META)]
        if not indexes:
            raise ValueError(f"{path}: the archive holds no {META} file")
        found = [_follow(members[name], name, members.get) for name in indexes]
        return Found([s for part in found for s in part.sources], found[0].geometry, [path])
    files = [path]

    def beside(name: str) -> Store | None:
        for file in (path.parent / name, path.parent / name.replace(DATA, DATA.upper())):
            if file.is_file():
                files.append(file)
                return Store.of(file)
        return None

    return _follow(Store.of(path), path.name, beside)._replace(files=files)


def _follow(index: Store, name: str, beside: Lookup) -> Found:
    content = _json(index)
    if not name.lower().endswith(COLLECTION):
        return Found([_source(index, name, content, beside)], None, [])
    collection = content.get("collection")
    streams = collection.get("core:streams") if isinstance(collection, dict) else None
    if not isinstance(collection, dict) or not isinstance(streams, list) or not streams:
        raise ValueError(f"{index.name}: the collection lists no core:streams")
    sources = []
    for stream in streams:  # an object, or in SigMF 1.0 a [name, hash] pair
        stem = stream.get("name") if isinstance(stream, dict) else stream
        stem = stem[0] if isinstance(stem, list) and stem else stem
        meta_name = f"{str(stem).removesuffix(META)}{META}"
        meta = beside(meta_name) or beside(PurePosixPath(meta_name).name)
        if meta is None:
            raise ValueError(f"{index.name}: its recording {meta_name} is missing")
        sources.append(_source(meta, meta_name, _json(meta), beside))
    return Found(sources, collection.get("spatial:element_geometry"), [])


def _source(meta: Store, name: str, content: dict[str, Any], beside: Lookup) -> Source:
    fields = content.get("global")
    if not isinstance(fields, dict):
        raise ValueError(f"{meta.name}: not SigMF metadata: it has no 'global' object")
    wanted = name[: -len(META)] + DATA
    if dataset := fields.get("core:dataset"):  # the specification allows a bare file name only
        wanted = str(PurePosixPath(name).with_name(PurePosixPath(str(dataset)).name or DATA))
    data = beside(wanted) or beside(PurePosixPath(wanted).name)
    if data is None:
        raise ValueError(f"{meta.name}: its data file {wanted} is missing")
    return Source(meta.name, content, data)


def _json(store: Store) -> dict[str, Any]:
    return parse_json(decode(store.bytes(0, limits.TEXT_BYTES + 1), store.name), store.name)


def _unpack(path: Path) -> dict[str, Store]:
    """An archive's files by base name: in place if it is a plain tar, else in temporary files."""
    members = {}
    try:
        if path.name.lower().endswith(".zip"):
            with zipfile.ZipFile(path) as zipped:
                for info in zipped.infolist():
                    members[info.filename] = _spill(f"{path}:{info.filename}", zipped.open(info))
        else:
            with tarfile.open(path) as archive:
                plain = type(archive.fileobj).__name__ == "BufferedReader"
                for member in archive:
                    label, stream = f"{path}:{member.name}", None
                    if member.isfile() and (member.issparse() or not plain):
                        stream = archive.extractfile(member)
                    if stream is not None:
                        members[member.name] = _spill(label, stream)
                    elif member.isfile():
                        members[member.name] = Store(label, path, member.offset_data, member.size)
    except (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = str(error).splitlines()[0].rstrip(":")
        raise ValueError(f"{path}: truncated, or not a SigMF archive ({cause})") from None
    named = {PurePosixPath(name).name: store for name, store in members.items()}
    return {name: store for name, store in named.items() if not name.startswith("._")}


def _spill(label: str, stream: IO[bytes]) -> Store:
    copy = tempfile.NamedTemporaryFile(prefix="oparc-")  # noqa: SIM115 - the Store owns it
    with stream:
        shutil.copyfileobj(stream, copy)
    copy.flush()
    return Store(label, Path(copy.name), 0, copy.tell(), copy)
