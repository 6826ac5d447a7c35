"""Whether a fitted signal stands out from the noise, and how precisely its phase then tells a frequency."""

import numpy as np
from scipy.special import fdtrc

from cfolab.signals.arrays import BoolArray, RealArray

_FALSE_ALARMS = 1e-5  # for each user
SURE = 4.0  # standard errors


def stands_out(
    energy: RealArray, dimensions: RealArray | int, noise: RealArray, freedom: RealArray | float, tries: int
) -> BoolArray:
    """An F test: whether noise alone would hardly ever put this energy into so many complex dimensions.

    Args:
        noise: The power in one dimension, as measured on `freedom` other complex dimensions.
        tries: How many independent frequencies were searched for the largest energy.
    """
    return tries * fdtrc(2 * dimensions, 2 * freedom, energy / (dimensions * noise)) < _FALSE_ALARMS


def noisy_reference(energy: RealArray, noise_energy: RealArray) -> RealArray:
    """The factor on a phase's variance when it is measured against a fit whose `energy` includes `noise_energy`."""
    return (energy / np.maximum(energy - noise_energy, 0.01 * energy)) ** 2
