"""Least squares over a whole frame whose symbols are all known: the channels, the CFOs, and how sure those are."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from cfolab.signals.arrays import ComplexArray, RealArray, adjoint
from cfolab.zp_ofdm.convolution import block_rotation

_LOADING = 1e-12  # over a matrix's mean diagonal, so that a silent user leaves it invertible


@dataclass(frozen=True)
class KnownFrame:
    """What the users sent in one frame, at given CFOs.

    The padding makes each block's convolution a product of spectra, if the DFT is as long as the padded block.

    Attributes:
        spectra: Of the rotated blocks, (frequencies, blocks, users).
        slopes: Their derivatives by each user's CFO, in the same shape.
        gram: The inner products of all users' delayed signals, (users × taps, users × taps).
    """

    spectra: ComplexArray
    slopes: ComplexArray
    gram: ComplexArray
    taps: int

    @classmethod
    def of(cls, sent: ComplexArray, cfo: RealArray, taps: int) -> "KnownFrame":
        """From blocks in the time domain, (blocks, users, subcarriers), and CFOs in spacings, (users,)."""
        blocks, users, subcarriers = sent.shape
        samples = subcarriers + taps - 1
        starts = samples * np.arange(blocks)
        rotated = sent * block_rotation(cfo, starts, subcarriers, complex)
        radians = 2 * np.pi / subcarriers * np.add.outer(starts, np.arange(subcarriers))[:, None]
        spectra = scipy.fft.fft(rotated, samples, norm="ortho").transpose(2, 0, 1).copy()
        slopes = scipy.fft.fft(1j * radians * rotated, samples, norm="ortho").transpose(2, 0, 1)

        by_lag = scipy.fft.ifft(adjoint(spectra) @ spectra, axis=0, norm="forward")
        lags = np.subtract.outer(np.arange(taps), np.arange(taps))
        gram = by_lag[lags].transpose(2, 0, 3, 1).reshape(users * taps, -1)
        return cls(spectra, slopes, loaded(gram), taps)

    def signals(self, channels: ComplexArray) -> ComplexArray:
        """The spectra, (frequencies, blocks, antennas), that modified channels, (users, taps, antennas), give."""
        return self.spectra @ self.responses(channels)

    def responses(self, channels: ComplexArray) -> ComplexArray:
        """The channels at each frequency, (frequencies, users, antennas)."""
        return scipy.fft.fft(channels, len(self.spectra), axis=1).swapaxes(0, 1)

    def fit_channels(self, spectra: ComplexArray) -> ComplexArray:
        """The channels whose `signals` are nearest to these."""
        by_delay = scipy.fft.ifft(adjoint(self.spectra) @ spectra, axis=0, norm="forward")
        matched = by_delay[: self.taps].swapaxes(0, 1)
        return np.linalg.solve(self.gram, matched.reshape(len(self.gram), -1)).reshape(matched.shape)

    def cfo_effects(self, channels: ComplexArray) -> ComplexArray:
        """What each CFO does to the signals, less what other channels could do too, (users, values)."""
        responses, effects = self.responses(channels), []
        for user in range(len(channels)):
            change = self.slopes[..., user, None] * responses[:, None, user]
            effects.append((change - self.signals(self.fit_channels(change))).ravel())
        return np.array(effects)


def spectra_of(blocks: ComplexArray) -> ComplexArray:
    """Received blocks, (blocks, samples, antennas), in the form of `KnownFrame.signals`."""
    return scipy.fft.fft(blocks, axis=1, norm="ortho").swapaxes(0, 1).copy()


def information(effects: ComplexArray) -> RealArray:
    """Fisher's information on the CFOs in noise of unit power, (users, users), from `KnownFrame.cfo_effects`."""
    return loaded(2 * (effects @ adjoint(effects)).real)


def loaded(gram: ComplexArray) -> ComplexArray:
    """A Gram matrix that can be inverted."""
    return gram + _LOADING * gram.diagonal().real.mean() * np.eye(len(gram))
