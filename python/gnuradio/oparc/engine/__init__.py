"""Streaming: state that carries across calls, with no GNU Radio in it."""
