"""The noise that expectation propagation assumes: white noise, and above it whatever the model leaves out."""

from dataclasses import dataclass

import numpy as np

from cfolab.joint.covariances import diagonal, inverse, plus, times
from cfolab.joint.messages import Messages
from cfolab.joint.space import SPARSITY
from cfolab.signals.arrays import RealArray, row_energies

_QUIETEST = 1e-8  # over the received power, like the next two. It keeps a noiseless frame's matrices invertible
_FIRST_TEMPERATURE, _FIRST_EXCESS = 0.01, 0.03
_OVERSHOOT = 0.7  # of a fall of the white noise. Without it an imperfect array's fit stops early, and loses 0.5 dB
# Trusting the data too soon freezes power that the first sweeps gave to the wrong user. That happens where the users'
# modes nearly fill a beam's samples. So these shares of the busiest beam give these factors on the temperature.
_COOLING = ((0.55, 0.75), (0.25, 0.88))


@dataclass
class Noise:
    """Each group's noise."""

    white: RealArray  # (groups,)
    excess: RealArray  # (groups, beams). Without it, other users can take up the end of a channel that is much too long
    temperature: RealArray  # the least white noise that is assumed for now, (groups,)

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
        crowding = (1 - floor[:, 0, :, 0] * expected) @ smoother
        self.temperature = np.maximum(self.temperature * np.interp(crowding.max(axis=-1), *_COOLING), _QUIETEST)
        ratio = seen.sum(axis=-1) / expected.sum(axis=-1)
        self.white = np.clip(self.white * ratio * np.clip(ratio, 1 / 4, 1) ** _OVERSHOOT, self.temperature, 1)

    def by_frame(self, messages: Messages, smoother: RealArray) -> RealArray:
        """Each frame's noise over its group's, (groups, frames), since each was scaled by its own power."""
        levels = _whitened_power(messages, self.floor(smoother))[0].sum(axis=-1)
        return levels / levels.mean(axis=1, keepdims=True)


def _whitened_power(messages: Messages, floor: RealArray) -> tuple[RealArray, RealArray]:
    """The power of C^-1 y in each beam, (groups, frames, beams), and what the model expects, (groups, beams)."""
    precision = inverse(plus(messages.uncertainty.sum(axis=2), floor))
    seen = row_energies(times(precision, messages.residual)) / messages.residual.shape[-1]
    return seen, diagonal(precision)[:, 0, :, 0]
