"""IBM hexadecimal floating point, the numbers of a transport file: a sign, a power of 16 and a 56-bit fraction."""

import numpy as np
import numpy.typing as npt

from cdisc.files.dataset import Letters
from derivations.values import Floats, Mask

Bytes = npt.NDArray[np.uint8]

_FRACTION = 2**56 - 1
# What the fraction is multiplied by, for each first byte. Being a power of two, it changes no digit.
_SCALES = np.ldexp(np.repeat([1.0, -1.0], 128), np.arange(256) % 128 * 4 - 312)
_TOP = np.uint64(56)
_DOT = ord(".")
_IS_MISSING = np.isin(np.arange(256), list(b"._ABCDEFGHIJKLMNOPQRSTUVWXYZ"))


def as_items(rows: Bytes) -> npt.NDArray[np.void]:
    """Each row of bytes as one item, which NumPy copies at a stroke and not byte by byte."""
    return rows.view(f"V{rows.shape[1]}")[:, 0]


def decode(fields: Bytes) -> tuple[Floats, Letters]:
    """Rows of 2 to 8 bytes as numbers, and the letter of each special missing value."""
    padded = np.zeros((len(fields), 8), dtype=np.uint8)
    as_items(padded[:, : fields.shape[1]])[:] = as_items(fields)
    first = padded[:, 0].copy()
    fraction = padded.view(">i8")[:, 0] & _FRACTION
    numbers = fraction * _SCALES[first] + 0.0
    missing = (fraction == 0) & _IS_MISSING[first]
    numbers[missing] = np.nan
    return numbers, first * (missing & (first != _DOT))


def out_of_range(numbers: Floats) -> Mask:
    size = np.abs(numbers)
    return (size >= 16.0**63) | ((size > 0) & (size < 16.0**-65))


def encode(numbers: Floats, letters: Letters | None = None) -> Bytes:
    """Numbers in range as rows of 8 bytes. Every one converts exactly."""
    missing = np.isnan(numbers)
    mantissa, exponent = np.frexp(np.where(missing, 0.0, np.abs(numbers)))
    power = -(-exponent // 4)
    fraction = np.ldexp(mantissa, 56 + exponent - 4 * power).astype(np.uint64)
    first = np.where(fraction == 0, 0, power + 64 + 128 * (numbers < 0))
    marker = _DOT if letters is None else np.where(letters > 0, letters, _DOT)
    words = np.where(missing, marker, first).astype(np.uint64) << _TOP | fraction
    return words.astype(">u8").view(np.uint8).reshape(-1, 8)
