"""Streaming tools beside the beamformer: direction finder, calibrator and simulator."""
