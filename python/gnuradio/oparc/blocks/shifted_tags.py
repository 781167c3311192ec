"""Tags through a block whose output is late."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any


def pass_on_later(gateway: Any, tags: list[Any], outputs: Iterable[int], delay: int) -> None:
    """Add tags ``delay`` samples on. A buffer keeps a tag whose sample is yet to be written."""
    for output in outputs if tags else ():
        shift = gateway.nitems_written(output) - gateway.nitems_read(0) + delay
        for tag in tags:
            gateway.add_item_tag(output, tag.offset + shift, tag.key, tag.value, tag.srcid)
