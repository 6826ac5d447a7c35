"""A whole trial of zeng2007: draw a frame, estimate by TS and BLUE, and detect nine blocks with each and the truth."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from benchmarks.timing import Workload
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray
from cfolab.signals.constellations import decide, modulate
from cfolab.zp_ofdm import detection, semiblind, subspace
from cfolab.zp_ofdm.uplink import Frames, Uplink

UPLINK = Uplink(precision="single")
FRAMES, SNR_DB, DETECTED = 20, 20, 9
USERS, ANTENNAS, SUBCARRIERS, TAPS = UPLINK.users, UPLINK.antennas, UPLINK.subcarriers, UPLINK.taps
SAMPLES, LENGTH = SUBCARRIERS + TAPS - 1, SUBCARRIERS // USERS

Outcome = tuple[RealArray, ComplexArray, ComplexArray]  # CFOs, channels, equalised symbols


def _receive(frames: Frames) -> list[Outcome]:
    blind = subspace.blind_channels(frames.data, USERS, SUBCARRIERS)
    separated = subspace.separate(frames.training, blind)
    methods: tuple[semiblind.Method, ...] = ("TS", "BLUE")
    found = [semiblind.resolve(blind, separated, frames.pilots, method) for method in methods]
    pairs = [(estimate.cfo, estimate.channels) for estimate in found] + [(frames.cfo, frames.channels)]
    return [(cfo, channels, detection.equalise(frames.data[:, :DETECTED], channels, cfo)) for cfo, channels in pairs]


def _library_trial(rng: np.random.Generator) -> list[BoolArray]:
    frames = UPLINK.draw(rng, FRAMES, SNR_DB)
    return [frames.symbol_errors(symbols) for _, _, symbols in _receive(frames)]


def _ramp(cfo: RealArray, time: RealArray) -> ComplexArray:
    return np.exp(2j * np.pi / SUBCARRIERS * np.multiply.outer(cfo, time))


def _block_ramp(cfo: RealArray, numbers: RealArray) -> ComplexArray:
    return _ramp(cfo, SAMPLES * numbers).T[..., None] * _ramp(cfo, np.arange(SUBCARRIERS))


def _toeplitz(channels: ComplexArray) -> ComplexArray:
    matrix = np.zeros((SAMPLES, ANTENNAS, USERS, SUBCARRIERS), complex)
    for time in range(SUBCARRIERS):
        matrix[time : time + TAPS, :, :, time] = channels.transpose(1, 2, 0)
    return matrix.reshape(SAMPLES * ANTENNAS, -1)


def _plain_signal(frames: Frames) -> ComplexArray:
    """The first frame's blocks without noise, pilots first, (blocks + 1, samples × antennas)."""
    data = np.fft.ifft(modulate(frames.symbols[0], 4), norm="ortho")
    sent = np.concatenate([frames.pilots[None], data]) * _block_ramp(frames.cfo[0], np.arange(len(data) + 1))
    modified = frames.channels[0] * _ramp(frames.cfo[0], np.arange(TAPS))[..., None]
    return sent.reshape(len(sent), -1) @ _toeplitz(modified).T


def _plain_equalise(data: ComplexArray, channels: ComplexArray, cfo: RealArray) -> ComplexArray:
    folded = data[:, :SUBCARRIERS].copy()
    folded[:, : TAPS - 1] += data[:, SUBCARRIERS:]
    response = np.fft.fft(channels * _ramp(cfo, np.arange(TAPS))[..., None], SUBCARRIERS, axis=1).transpose(1, 2, 0)
    matched = response.conj().mT
    turned = np.linalg.solve(matched @ response, matched @ np.fft.fft(folded, axis=1).transpose(1, 2, 0))
    return np.fft.fft(np.fft.ifft(turned.T) * _block_ramp(-cfo, 1 + np.arange(len(data))), norm="ortho")


def _plain_receive(received: ComplexArray, frames: Frames) -> list[Outcome]:
    noise = np.linalg.eigh(received[1:].T @ received[1:].conj()).eigenvectors[:, : -USERS * SUBCARRIERS]
    projector, size = noise @ noise.conj().T, TAPS * ANTENNAS
    cost = np.sum([projector[n : n + size, n : n + size] for n in ANTENNAS * np.arange(SUBCARRIERS)], axis=0)
    blind = np.linalg.eigh(cost).eigenvectors[:, :USERS].T.reshape(USERS, TAPS, ANTENNAS)
    matrix = _toeplitz(blind)
    separated = np.linalg.solve(matrix.conj().T @ matrix, matrix.conj().T @ received[0])
    own = separated.reshape(USERS, LENGTH, USERS).transpose(2, 0, 1) / np.sqrt(USERS)

    lags = np.arange(1, LENGTH // 2 + 1)
    phi = np.stack([(own[..., :-lag].conj() * own[..., lag:]).sum(axis=(1, 2)) for lag in lags], axis=1)
    coarse = LENGTH / (2 * np.pi) * np.angle(phi[:, 0])
    two_step = coarse + 12 / (np.pi * (LENGTH + 1) * (LENGTH + 2)) * np.angle(phi * _ramp(-coarse, USERS * lags)) @ lags
    increments = (np.diff(np.angle(phi), prepend=0) + np.pi) % (2 * np.pi) - np.pi
    blue = 3 / (np.pi * (LENGTH**2 - 1)) * increments @ ((LENGTH - lags) * (LENGTH - lags + 1) - LENGTH**2 / 4)

    pairs, times = [], np.arange(SUBCARRIERS).reshape(LENGTH, USERS).T
    for cfo in (two_step, blue):
        columns = (own * np.exp(-2j * np.pi / SUBCARRIERS * cfo[:, None] * times)[:, None]).mean(axis=-1)
        pairs.append((cfo, np.tensordot(columns, blind, 1) * _ramp(-cfo, np.arange(TAPS))[..., None]))
    pairs.append((frames.cfo[0], frames.channels[0]))
    data = received[1 : 1 + DETECTED].reshape(DETECTED, SAMPLES, ANTENNAS)
    return [(cfo, channels, _plain_equalise(data, channels, cfo)) for cfo, channels in pairs]


def _plain_trial(rng: np.random.Generator, uplink: Uplink) -> list[BoolArray]:
    frames = uplink.draw(rng, 1, SNR_DB)  # the random channels, CFOs and symbols; no samples yet
    signal = _plain_signal(frames)
    noise = rng.normal(0, np.sqrt(frames.noise_variance[0] / 2), (*signal.shape, 2)).view(complex)[..., 0]
    outcomes = _plain_receive(signal + noise, frames)
    return [decide(symbols, 4) != frames.symbols[0, :DETECTED] for _, _, symbols in outcomes]


def _check_agreement(rng: np.random.Generator) -> None:
    def all_blocks(frames: Frames) -> ComplexArray:
        return np.concatenate([frames.training[:1], frames.data[0]]).reshape(-1, SAMPLES * ANTENNAS).astype(complex)

    frames = UPLINK.draw(rng, FRAMES, SNR_DB)
    noiseless = replace(frames, noise_variance=np.zeros(FRAMES))
    assert_allclose(all_blocks(noiseless), _plain_signal(frames), atol=1e-5, err_msg="the signals differ")
    for library, plain in zip(_receive(frames), _plain_receive(all_blocks(frames), frames), strict=True):
        for name, batch, one, tolerance in zip(
            ("CFOs", "channels", "symbols"), library, plain, (1e-5, 1e-4, 1e-3), strict=True
        ):
            assert_allclose(batch[0], one, rtol=0, atol=tolerance, err_msg=f"the {name} differ")


def workloads() -> list[Workload]:
    """The trial of Fig. 5. Raises if the library and the plain version disagree beyond rounding."""
    rng, double = np.random.default_rng(0), replace(UPLINK, precision="double")
    _check_agreement(rng)
    return [Workload("zeng2007, a whole trial", FRAMES, lambda: _library_trial(rng), lambda: _plain_trial(rng, double))]
