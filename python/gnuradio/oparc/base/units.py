"""The units that a typed table may name, and their spellings."""

import math

LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "in": 0.0254, "ft": 0.3048}
DEGREES = {"deg": 1.0, "rad": 180 / math.pi}
_UNITS = {
    "m": "m meter meters metre metres",
    "cm": "cm centimeter centimeters centimetre centimetres",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "in": "in inch inches",
    "ft": "ft foot feet",
    "wavelengths": "λ wl lambda lambdas wavelength wavelengths",
    "deg": "° deg degs degree degrees",
    "rad": "rad radian radians",
    "db": "db",
    "linear": "lin linear",
    "samples": "sample samples",
}
UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings.split()}
