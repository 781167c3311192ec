"""Another name for :class:`array.MeasuredArray`."""

from .array import MeasuredArray as MeasuredArray
