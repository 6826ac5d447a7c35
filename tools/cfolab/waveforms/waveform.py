"""A standard's training symbol, apart from any sample rate."""

from dataclasses import dataclass

import numpy as np

from cfolab.signals.arrays import ComplexArray
from cfolab.signals.checks import require


@dataclass(frozen=True, kw_only=True)
class Waveform:
    """What a standard sends.

    Attributes:
        values: (users, carriers), from the lowest subcarrier to the highest, with DC in the middle.
        spacing_hz: Between subcarriers.
        subcarriers: The usual FFT size.
        repeats: How often the symbol is sent back to back.
        usual_rates: Rates in Hz that people record it at.
        reclocked: Whether radios also send it at another clock rate, with the same FFT size.
    """

    values: ComplexArray
    spacing_hz: float
    subcarriers: int
    repeats: int = 1
    usual_rates: tuple[float, ...] = ()
    reclocked: bool = False

    @property
    def sample_rate(self) -> float:
        """The rate in Hz at which a symbol is `subcarriers` samples long."""
        return self.spacing_hz * self.subcarriers

    @property
    def bandwidth_hz(self) -> float:
        """The lowest sample rate that holds it."""
        return self.spacing_hz * self.values.shape[1]

    def symbols(self, subcarriers: int) -> ComplexArray:
        """(users, subcarriers), in FFT order."""
        users, carriers = self.values.shape
        require(carriers <= subcarriers, f"the pilots span {carriers} subcarriers, but the recording has {subcarriers}")
        symbols = np.zeros((users, subcarriers), complex)
        symbols[:, np.arange(carriers) - carriers // 2] = self.values
        return symbols
