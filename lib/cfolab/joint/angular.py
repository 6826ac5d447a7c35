"""The solver for a large linear array, which learns each user's power over angle along with its CFO.

The users take turns, by expectation propagation. Each sees the block less the others' estimates, with their
remaining uncertainty as noise whose level varies from beam to beam. In beams of a DFT centred on the array,
every steering vector and so every covariance is real, which makes the matrix work four times cheaper.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import lapack

from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.cp_ofdm.training import orthonormal, pseudo_inverse
from cfolab.joint.iteration import RANGE_INFORMATION, State, settle
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, phasor

# Tuned on other seeds than those of the published figures.
_MOST_SWEEPS = 150
_LARGEST_TURN = 0.9  # radians that one step may turn the outermost sample by
_HASTE = 0.7  # how far a multiplicative update overshoots
_SPARSITY = 1.25  # a level grows only where the data exceed its prediction by this factor
_OUTSIDE_HINT = 1e-3  # the starting power outside a hinted sector: small, but free to grow
_FAINTEST = 3e-3  # the least power at an angle, over the noise
_QUIETEST = 1e-8  # noise over the received power; it keeps a noiseless frame's matrices invertible
_FIRST_TEMPERATURE = 0.01  # over the received power
_COOLING = ((0.55, 0.75), (0.25, 0.88))  # from the crowding of the busiest beam to the temperature's factor in a sweep
_SPECTRUM_KERNEL = (1, 3, 1)
_EXCESS_KERNEL = (1, 4, 7, 9, 10, 9, 7, 4, 1)


@dataclass
class _State(State):
    residual: ComplexArray  # the block less every user's message, (frames, beams, samples)
    messages: ComplexArray  # (frames, users, beams, samples)
    uncertainty: RealArray  # the variance of each message, (frames, users, beams)
    spectrum: RealArray  # power at each of 2 M angles, (frames, users, angles)
    excess: RealArray  # unexplained power above the white noise, (frames, beams)
    temperature: RealArray  # the least noise that is assumed for now, (frames,)
    probes: ComplexArray  # conj([Q, D Q]), (frames, users, samples, 2 taps)
    sensitivity: ComplexArray  # (D Q)^H P_perp (D Q), (frames, users, taps, taps)


@cache
def _beam_space(antennas: int) -> tuple[ComplexArray, RealArray]:
    """The centred DFT, (beams, antennas), and in its beams the unit steering vectors to `beam_angles(2 M)`."""
    position = np.arange(antennas) - (antennas - 1) / 2
    transform = phasor(-2 * np.pi * np.outer(np.fft.fftfreq(antennas), position)) / np.sqrt(antennas)
    steering = phasor(2 * np.pi * np.outer(position, np.fft.fftfreq(2 * antennas))) / np.sqrt(antennas)
    return transform, np.ascontiguousarray((transform @ steering).real)


@cache
def _smoother(size: int, kernel: tuple[int, ...]) -> RealArray:
    """The symmetric matrix of a circular moving average."""
    shifts = [weight * np.roll(np.eye(size), lag - len(kernel) // 2, axis=0) for lag, weight in enumerate(kernel)]
    return np.sum(shifts, axis=0) / sum(kernel)


def _real_times(matrix: RealArray, values: ComplexArray) -> ComplexArray:
    real = values.real.dtype
    return (matrix.astype(real, copy=False) @ values.view(real)).view(values.dtype)


def _row_products(left: ComplexArray, right: ComplexArray) -> RealArray:
    real = left.real.dtype
    return np.einsum("...c,...c->...", left.view(real), right.view(real))


def _inverse_root(covariances: RealArray, dtype: np.dtype) -> RealArray:
    """L^-T for each Cholesky factor L. The factorisation needs double precision; its result does not."""
    roots = np.empty(covariances.shape, dtype)
    for root, factor in zip(roots, np.linalg.cholesky(covariances), strict=True):
        root[:] = lapack.dtrtri(factor.T, lower=False, overwrite_c=True)[0]
    return roots


def solve(received: ComplexArray, known: KnownSignal, start: RealArray, sectors: BoolArray | None) -> State:
    """Fit the CFOs, the users' angular spectra and the noise.

    Args:
        received: Of unit mean power, (frames, samples, antennas).
        start: The CFOs to begin from, (frames, users).
        sectors: Where among `beam_angles(2 M)` to begin each user's spectrum, (frames, users, 2 M), or None.
    """
    frames, users, samples, taps = known.matrices.shape
    antennas, dtype = received.shape[-1], received.dtype
    transform, steering = _beam_space(antennas)
    beams = transform.astype(dtype) @ received.mT
    levels = _row_products(beams, beams) / np.float64(samples)
    smooth = levels @ _smoother(antennas, _EXCESS_KERNEL)

    # The users begin by sharing the power that arrives from each angle.
    shares = np.ones((frames, users, 1)) if sectors is None else np.maximum(sectors, _OUTSIDE_HINT)
    arriving = levels @ steering**2 @ _smoother(2 * antennas, _SPECTRUM_KERNEL)
    spectrum = arriving[:, None] * shares / np.maximum(shares.sum(axis=1, keepdims=True), 1) * samples / (2 * taps)

    # The prior is white within each pilot's subspace, so the pilot's spectrum may have any shape.
    basis = orthonormal(known.matrices)
    sloped = (1j * known.phase).astype(dtype)[:, None] * basis
    overlap = adjoint(basis) @ sloped
    state = _State(
        cfo=start.copy(),
        variance=np.ones((frames, users)),
        channels=np.zeros((frames, users, antennas, taps), dtype),
        noise=np.maximum(smooth.min(axis=-1) / 2, _FIRST_TEMPERATURE),
        converged=np.zeros(frames, bool),
        residual=beams,
        messages=np.zeros((frames, users, antennas, samples), dtype),
        uncertainty=taps / samples * spectrum @ (steering**2).T,
        spectrum=spectrum,
        excess=0.03 * smooth,
        temperature=np.full(frames, _FIRST_TEMPERATURE),
        probes=np.concatenate([basis, sloped], axis=-1).conj(),
        sensitivity=adjoint(sloped) @ sloped - adjoint(overlap) @ overlap,
    )

    def sweep(state: _State, _: int) -> None:
        floor = state.noise[:, None] + state.excess @ _smoother(antennas, _EXCESS_KERNEL)
        for user in range(users):
            _update_user(state, user, floor, known.phase)
        _update_noise(state, floor)

    found = settle(state, sweep, _MOST_SWEEPS)
    to_taps = (pseudo_inverse(known.matrices) @ basis).astype(dtype)
    found.channels = to_taps @ found.channels.mT @ transform.conj().astype(dtype)
    return found


def _update_user(state: _State, user: int, floor: RealArray, phase: RealArray) -> None:
    """One user's turn: a scoring step on its CFO, its new message, and a step on its spectrum."""
    _, beams, samples = state.residual.shape
    taps, dtype = state.channels.shape[-1], state.residual.dtype
    real, load = state.residual.real.dtype, taps / samples
    # Every other angle is a beam's own, whose steering vector is a unit vector; the rest lie between beams.
    spectrum, between = state.spectrum[:, user], np.ascontiguousarray(_beam_space(beams)[1][:, 1::2])
    own = state.messages[:, user]
    own += state.residual
    others = floor + np.delete(state.uncertainty, user, axis=1).sum(axis=1)  # T: the variance of all else
    covariance = (between * spectrum[:, None, 1::2]) @ between.T
    np.einsum("fbb->fb", covariance)[:] += spectrum[:, ::2] + others
    root = _inverse_root(covariance, real)  # W = (S + T)^-1 = root root^T
    diagonal = np.vecdot(root, root)

    # The log-likelihood is c^H (T^-1 - W) c, where c is the block in the rotated pilot's coordinates.
    probes = state.probes[:, user]
    projected = own @ (probes * phasor(np.outer(state.cfo[:, user], -phase), dtype)[..., None])  # c and dc/dphi
    whitened = _real_times(root, _real_times(root.mT, projected))
    weighted = projected * (1 / others).astype(real)[..., None] - whitened
    current = weighted[..., :taps]
    score = 2 * _row_products(projected[..., taps:], current).sum(axis=-1)
    information = 2 * (_row_products(current @ state.sensitivity[:, user].mT, current) * others).sum(axis=-1)
    state.variance[:, user] = 1 / (np.maximum(information, 0) + RANGE_INFORMATION)
    limit = _LARGEST_TURN / phase.max()
    cfo = np.clip(state.cfo[:, user] + np.clip(score * state.variance[:, user], -limit, limit), -0.5, 0.5)
    step = (cfo - state.cfo[:, user]).astype(real)[:, None, None]
    state.cfo[:, user] = cfo
    weighted, whitened = (values[..., :taps] + step * values[..., taps:] for values in (weighted, whitened))
    state.channels[:, user] = weighted * others.astype(real)[..., None]

    total = 1 / ((1 - load) / others + load * diagonal)
    state.uncertainty[:, user] = np.maximum(total - others, 0)
    rotated = probes[..., :taps].conj() * phasor(np.outer(cfo, phase), dtype)[..., None]
    np.multiply(own.view(real), (total / others).astype(real)[..., None], out=state.residual.view(real))
    state.residual -= (weighted * total.astype(real)[..., None]) @ rotated.mT
    own -= state.residual

    # Sparse Bayesian learning: at each angle, the power seen over the power that the model expects.
    seen, expected = _real_times(between.T, whitened), between.T.astype(real) @ root
    ratios = _row_products(whitened, whitened) / diagonal, _row_products(seen, seen) / np.vecdot(expected, expected)
    grown = spectrum * _growth(np.stack(ratios, axis=-1).reshape(spectrum.shape) / (_SPARSITY * taps))
    grown = np.clip(grown, _FAINTEST * others.min(axis=-1, keepdims=True), beams / load)
    state.spectrum[:, user] = np.exp(np.log(grown) @ _smoother(2 * beams, _SPECTRUM_KERNEL))


def _update_noise(state: _State, floor: RealArray) -> None:
    """Learn the white noise, and above it a smooth excess that absorbs whatever the model leaves out."""
    _, beams, samples = state.residual.shape
    weight, smoother = 1 / (floor + state.uncertainty.sum(axis=1)), _smoother(beams, _EXCESS_KERNEL)
    seen = _row_products(state.residual, state.residual) / samples * weight**2
    state.excess = np.clip(state.excess * _growth(seen @ smoother / (_SPARSITY * weight @ smoother)), _QUIETEST, beams)
    # Trusting the data too soon freezes power that the first sweeps gave to the wrong user. That happens where
    # the users' taps nearly fill a beam's samples, so the assumed noise comes down slowly there.
    crowding = ((1 - floor * weight) @ smoother).max(axis=-1)
    state.temperature = np.maximum(state.temperature * np.interp(crowding, *_COOLING), _QUIETEST)
    state.noise = np.clip(state.noise * _growth(seen.sum(axis=-1) / weight.sum(axis=-1)), state.temperature, 1)


def _growth(ratio: RealArray) -> RealArray:
    """The factor by which a level changes: more than the ratio, to learn faster, until the ratio is far from 1."""
    return ratio * np.clip(ratio, 1 / 4, 4) ** _HASTE
