"""Our improvement, not in Lee et al.: decided DQPSK data serve as pilots."""

from cfolab.ofdma import dqpsk
from cfolab.ofdma.compensation import Compensated
from cfolab.ofdma.initialiser import corrected_cfo
from cfolab.signals.arrays import RealArray


def estimate(compensated: Compensated) -> RealArray:
    """Decide the data and repeat (13) on every subcarrier. The CFOs are in subcarrier spacings, (..., users).

    The data must be DQPSK, and the start within N / (8 (N + prefix)) spacings, beyond which decisions slip.

    Args:
        compensated: The symbols at a good estimate, such as `start.at(line_search.lls(start))`.
    """
    decided = dqpsk.detect(compensated)
    return corrected_cfo(compensated, dqpsk.ratios(decided, compensated.samples.dtype))
