"""The Calibrator block."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..engine.commands import same_size
from ..estimation.channels import MAX_DELAY
from ..files.calibration import describe, load_calibration, save_calibration
from ..files.output import check_outputs
from ..instruments.corrector import Corrector
from ..model.array import Array, as_array
from ..model.calibration import Calibration
from . import tags
from .base import BUFFER, Block, Buffers
from .messages import pdu


class calibrator(Block):
    """N streams in, the same out with their gains, phases and delays made equal.

    It measures ``snapshots`` samples of a reference at the start, unless it has a file to
    ``load``, and again at any ``calibrate`` message or tag. The reference is wired to all
    channels, or is a transmitter at ``direction``. Each result is written to ``save``.
    """

    def __init__(
        self,
        array: Array,
        direction: Any = None,
        snapshots: int = 16384,
        *,
        max_delay: int = MAX_DELAY,
        load: Any = None,
        save: Any = None,
        at_start: bool | None = None,
        buffer: int = BUFFER,
    ) -> None:
        super().__init__("calibrator", len(as_array(array)), len(array), buffer)
        self._corrector = Corrector(array, direction, snapshots, max_delay, self._report)
        self._save = save or None
        if self._save:
            check_outputs([save])
        if load:
            self._load(load)
        if not load if at_start is None else at_start:
            self._corrector.measure()
        self._publish = self._outlet("calibration")
        self._listen("calibrate", lambda _: self.calibrate())

    @property
    def calibration(self) -> Calibration:
        """The one in use."""
        return self._corrector.calibration

    def calibrate(self) -> None:
        """Measure again, on the next samples."""
        self._submit(self._corrector.measure)

    def set_direction(self, direction: Any) -> None:
        self._submit(lambda: self._corrector.aim(self._corrector.array, direction))

    def set_array(self, array: Array) -> None:
        corrector = self._corrector
        self._submit(lambda: corrector.aim(same_size(array, corrector.array), corrector.direction))

    def set_load(self, path: Any) -> None:
        if path:
            self._submit(lambda: self._load(path))

    def set_save(self, path: Any) -> None:
        self._save = path or None

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        gateway, count = self.gateway, len(input_items[0])
        for channel in range(len(input_items)):  # tags keep their offsets, so equal ones stay equal
            tags.pass_on(gateway, gateway.get_tags_in_window(channel, 0, count), [channel])
        found = tags.collect(gateway, len(input_items), count)
        for acting, start, stop in tags.stretches(
            found, gateway.nitems_read(0), count, ("calibrate",)
        ):
            if acting:
                self._corrector.measure()
            self._corrector.run(input_items, output_items, start, stop)
        return count

    def _load(self, source: Any) -> None:
        calibration = source if isinstance(source, Calibration) else load_calibration(source)
        self._corrector.use(calibration.check_channels(len(self._corrector.array), str(source)))

    def _report(self, result: Calibration | ValueError) -> None:
        if isinstance(result, ValueError):
            self._log(f"calibration refused, and the last one stays in use: {result}")
            self._publish(
                lambda: pdu({"ok": False, "error": str(result)}, np.empty(0, np.complex64))
            )
            return
        assert result.snr_db is not None and result.phase_error is not None
        self._inform(
            f"calibrated: SNR {result.snr_db.min():.1f} dB or more, phases good to "
            f"{result.phase_error.max():.2f} degrees, delays {result.delays.tolist()}"
        )
        if self._save:
            self._guard("calibration not saved", save_calibration, self._save, result)
        self._publish(
            lambda: pdu({"ok": True, **describe(result)}, result.gains.astype(np.complex64))
        )
