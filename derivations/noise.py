"""Binary rounding noise: 101 * 1.1 is 111.10000000000001 in a computer, and 111.1 to everyone else."""

import numpy as np

from derivations.values import Floats, Mask


def noise(size: Floats) -> Floats:
    """How far apart two numbers of this size may be and still be equal.

    Eleven digits leave room for the digits that a subtraction loses. The floor covers results that should be zero,
    and the ceiling keeps large identifiers and counts apart.
    """
    return np.clip(np.abs(size) * 1e-11, 1e-12, 1e-6)


def near(a: Floats, b: Floats) -> Mask:
    """Equal but for noise. False where either is missing."""
    return np.abs(a - b) <= noise(np.maximum(np.abs(a), np.abs(b)))


def half_away(values: Floats, places: Floats) -> Floats:
    """Rounded as SAS does: halves go away from zero, ignoring noise, and a zero has no sign."""
    # Powers of ten up to 1e22 are exact and their inverses are not, so the result is scaled back by these.
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    with np.errstate(over="ignore", invalid="ignore"):
        # Dividing by the unit, with this allowance for noise, fits the values that SAS printed.
        scaled = np.abs(values) / (down / up)
        whole = np.floor(scaled)
        whole += scaled % 1 + np.clip(scaled * 1e-13, 1e-12, 2e-6) >= 0.5
        rounded = np.sign(values) * whole / up * down
    return np.where(scaled >= 2**52, values, rounded) + 0.0
