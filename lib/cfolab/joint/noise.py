"""The noise that expectation propagation assumes: white noise, and above it whatever the model leaves out."""

from dataclasses import dataclass

import numpy as np

from cfolab.joint.covariances import diagonal, inverse, plus, times
from cfolab.joint.messages import Messages
from cfolab.joint.space import SPARSITY
from cfolab.signals.arrays import RealArray, row_energies

# The next three are shares of the received power. The first keeps a noiseless frame's matrices invertible.
_QUIETEST = 1e-8
_FIRST_TEMPERATURE = 0.01
_FIRST_EXCESS = 0.03
# A fall of the white noise is exaggerated by this further power. Otherwise the fit to an imperfect
# array stops early, and loses 0.5 dB.
_OVERSHOOT = 0.7
# If the data are trusted too soon, power that the first sweeps gave to the wrong user stays there.
# That happens where the users' modes nearly fill a beam's samples. So the fuller the busiest beam
# is, the more slowly the temperature falls: these shares of that beam give these factors for a sweep.
_COOLING_SHARES = (0.55, 0.75)
_COOLING_FACTORS = (0.25, 0.88)


@dataclass
class Noise:
    """Each group's noise.

    Attributes:
        white: (groups,).
        excess: What each beam holds above that, (groups, beams). Without it, other users can take
            up the end of a channel that is much too long.
        temperature: The least white noise that is assumed for now, (groups,).
    """

    white: RealArray
    excess: RealArray
    temperature: RealArray

    @classmethod
    def of(cls, levels: RealArray) -> "Noise":
        """A start from the power in each beam, (groups, beams)."""
        white = np.maximum(levels.min(axis=-1) / 2, _FIRST_TEMPERATURE)
        return cls(white, _FIRST_EXCESS * levels, np.full(len(levels), _FIRST_TEMPERATURE))

    def floor(self, smoother: RealArray) -> RealArray:
        """Both together as a diagonal covariance, with the excess averaged over neighbouring beams."""
        return (self.white[:, None] + self.excess @ smoother)[:, None, :, None]

    def learn(self, messages: Messages, smoother: RealArray) -> None:
        """Scale both by the power that the messages leave over the power that the model expects."""
        floor = self.floor(smoother)
        seen, expected = _whitened_power(messages, floor)
        seen = seen.mean(axis=1)
        excess = self.excess * (seen @ smoother) / (SPARSITY * expected @ smoother)
        self.excess = np.clip(excess, _QUIETEST, len(smoother))

        fullness = (1 - floor[:, 0, :, 0] * expected) @ smoother
        cooling = np.interp(fullness.max(axis=-1), _COOLING_SHARES, _COOLING_FACTORS)
        self.temperature = np.maximum(self.temperature * cooling, _QUIETEST)

        ratio = seen.sum(axis=-1) / expected.sum(axis=-1)
        overshoot = np.clip(ratio, 1 / 4, 1) ** _OVERSHOOT
        self.white = np.clip(self.white * ratio * overshoot, self.temperature, 1)

    def by_frame(self, messages: Messages, smoother: RealArray) -> RealArray:
        """Each frame's noise over its group's, (groups, frames), since each was scaled by its own power."""
        seen, _ = _whitened_power(messages, self.floor(smoother))
        levels = seen.sum(axis=-1)
        return levels / levels.mean(axis=1, keepdims=True)


def _whitened_power(messages: Messages, floor: RealArray) -> tuple[RealArray, RealArray]:
    """The power of C^-1 y in each beam, (groups, frames, beams), and what the model expects, (groups, beams)."""
    precision = inverse(plus(messages.uncertainty.sum(axis=2), floor))
    seen = row_energies(times(precision, messages.residual)) / messages.residual.shape[-1]
    return seen, diagonal(precision)[:, 0, :, 0]
