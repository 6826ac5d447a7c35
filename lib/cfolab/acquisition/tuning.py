"""Any CFOs as CFOs within half a spacing, which is where the estimators work.

A user who is m whole spacings off is a user on frequency whose pilot lies m subcarriers higher, and whose tap l is
rotated by 2 pi m l / subcarriers. So the pilots are moved, and the samples are rotated only by an offset common to all
users, which keeps every remainder away from ±0.5.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, phasor
from cfolab.signals.result import Estimate
from cfolab.signals.rotation import rotation

# A common offset is used only if some remainder would exceed this many spacings without it.
_COMFORTABLE = 0.3
# It must also lower the largest remainder by this much, or its value would be a matter of chance.
_LEAST_GAIN = 0.02


@dataclass(frozen=True)
class Tuning:
    """CFO = common + whole + remainder, in spacings.

    Attributes:
        common: (...).
        whole: (..., users).
        data_start: Where a data block begins, in samples from the start of the training. The phase that `whole`
            has built up by then is moved from the pilots into the channels, so that the data keep their own.
    """

    common: RealArray
    whole: IntArray
    subcarriers: int
    data_start: int = 0

    @classmethod
    def around(cls, cfo: RealArray, subcarriers: int, data_start: int = 0) -> "Tuning":
        """The tuning that leaves rough CFOs, (..., users), with the smallest remainders."""
        # The fractions lie on a circle. The best common offset is opposite the middle of their widest gap.
        fractions = np.sort(cfo - np.round(cfo), axis=-1)
        gaps = np.diff(fractions, axis=-1, append=fractions[..., :1] + 1)
        widest = gaps.argmax(axis=-1, keepdims=True)
        opposite = np.take_along_axis(fractions + gaps / 2 - 0.5, widest, axis=-1)[..., 0]

        largest_without = np.abs(fractions).max(axis=-1)
        largest_with = (1 - gaps.max(axis=-1)) / 2
        worthwhile = (largest_without > _COMFORTABLE) & (largest_with < largest_without - _LEAST_GAIN)
        common = np.where(worthwhile, opposite, 0)
        whole = np.round(cfo - common[..., None]).astype(int)
        return cls(common, whole, subcarriers, data_start)

    def samples(self, block: ComplexArray, first: int = 0) -> ComplexArray:
        """A block that begins at sample `first`, (..., samples, antennas), without the common offset."""
        time = first + np.arange(block.shape[-2])
        return block * rotation(self.common, -time, self.subcarriers, block.dtype)[..., None]

    def pilots(self, pilots: ComplexArray) -> ComplexArray:
        """Pilots, (..., users, subcarriers), where the receiver sees them."""
        phasors = phasor(-2 * np.pi * self.whole * self.data_start / self.subcarriers, pilots.dtype)
        return _rolled(pilots * phasors[..., None], self.whole)

    def sent(self, symbols: ComplexArray) -> ComplexArray:
        """Detected symbols, (..., users, subcarriers), back on the subcarriers that they were sent on."""
        return _rolled(symbols, -self.whole)

    def remove(self, result: Estimate) -> Estimate:
        """The result in terms of the remainders."""
        return self._moved(result, -1)

    def restore(self, result: Estimate) -> Estimate:
        """The inverse of `remove`."""
        return self._moved(result, 1)

    def estimate(
        self, estimator: Callable[[ComplexArray, ComplexArray], Estimate], block: ComplexArray, pilots: ComplexArray
    ) -> Estimate:
        """Whole CFOs from `estimator(block, pilots)`, which finds them within half a spacing."""
        return self.restore(estimator(self.samples(block), self.pilots(pilots)))

    def _moved(self, result: Estimate, sign: int) -> Estimate:
        channels = result.channels
        if channels is not None:
            lags = self.data_start + np.arange(channels.shape[-2])
            ramps = rotation(-sign * self.whole, lags, self.subcarriers, channels.dtype)
            channels = channels * ramps[..., None]
        offset = self.common[..., None] + self.whole
        return replace(result, cfo=result.cfo + sign * offset, channels=channels)


def _rolled(symbols: ComplexArray, shifts: IntArray) -> ComplexArray:
    size = symbols.shape[-1]
    return np.take_along_axis(symbols, (np.arange(size) - shifts[..., None]) % size, axis=-1)
