"""The front door: CFOs from a training block, by any method, with the input checked."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from cfolab.acquisition import wide
from cfolab.acquisition.template import require_max_cfo
from cfolab.acquisition.tuning import Tuning
from cfolab.cp_ofdm import adaf, apfe, fs_beam, fs_beam_ug, methods, moose, rmce_iic, sage
from cfolab.cp_ofdm.methods import JOINT, Method, find_method, require_suitable
from cfolab.joint import data as joint_data
from cfolab.joint import receiver as joint
from cfolab.signals.arrays import ArrayLike, ComplexArray, RealArray, unit_power
from cfolab.signals.checks import as_frames, as_signal, require, require_counts, unmasked
from cfolab.signals.layouts import as_positions
from cfolab.signals.result import Estimate, joined, map_arrays, warn_if_unresolved

METHODS = tuple(methods.METHODS)
_SEVERAL_SYMBOLS = "For pilot symbols that differ, or have prefixes or data between them, use cfolab.estimate_symbols"
_CHUNK_SAMPLES = 2**16  # frames are processed in groups of about this many samples, which fit the cache
_LEARNT_FRAMES = 64  # the most that `same_users` learns from at once: more gain little, and take memory
_HARMFUL_SHARE = 0.01  # of a user's power. Leaving out more of a channel begins to cost 16-QAM symbols
_USUAL_CAUSES = (
    "pilots that are centred or in the time domain (they must be in FFT order), a block that starts at the wrong "
    "sample or is transposed, a CFO beyond max_cfo, too few taps, swapped I and Q, more users in one direction than "
    "the samples can hold, or a very low SNR"
)


def estimate(
    received: ArrayLike,
    pilots: ArrayLike,
    taps: int = 10,
    method: str = "joint",
    aoa_deg: ArrayLike | None = None,
    spread_deg: float | None = None,
    *,
    positions: ArrayLike | None = None,
    same_users: bool = False,
    max_cfo: float = 0.5,
) -> Estimate:
    """Estimate every user's CFO from a training block that they all send at once.

    With `joint`, a user is `resolved` only if its pilot explains what arrives from its direction, in every repeat.
    There is a warning if nobody is. Some mistakes fit perfectly, and no test can see them. With pilots that are delayed
    copies of each other, a block that is cut at the wrong sample can exchange two users. With a chirp, a CFO of a
    whole spacing passes for a delay. With real pilots that are symmetric, swapped I and Q reverse the CFO's sign.

    Args:
        received: Complex samples after the cyclic prefix, (..., samples, antennas), at any scale. For
            `joint` the training symbol may be sent several times back to back, and for `moose` it must be.
            For symbols that differ or lie apart, see `estimate_symbols`.
        pilots: Each user's training symbol in the frequency domain and FFT order, (..., users, subcarriers).
        taps: The length of the channels in samples.
        method: `joint`, `fs-beam`, `fs-beam-ug`, `adaf`, `rmce-iic`, `apfe`, `sage`, or `moose` for a single user.
            Capitals make no difference. The FS-BEAMs and `adaf` take as many steps as their papers do, and the others
            go on until they settle.
        aoa_deg: Mean angles of arrival at a half-wavelength linear array, (..., users), with 90 broadside.
            `adaf` needs them. The FS-BEAMs and `sage` search without them, and `joint` takes them as a hint.
        spread_deg: Rays arrive within this angle of the mean. The FS-BEAMs, `adaf` and `sage` need it.
        positions: For `joint`, where the antennas are, (antennas, 2 or 3) in wavelengths. Equal rows are the ports
            of one element. They take the place of the line, and so of the hint.
        same_users: For `joint`: the last leading axis holds frames of the same users in the same places, from which
            it learns any array. Their CFOs, pilots and fading may differ. No frame comes out worse for it.
        max_cfo: CFOs are sought within ± this many subcarrier spacings, and one beyond it is not `resolved`. A pilot
            that cannot tell a whole shift from a delay, such as a full-band chirp, keeps ±0.5 and gives a warning.

    Returns:
        An `Estimate`, whose `cfo` is in subcarrier spacings, (..., users). `help(cfolab.Estimate)` gives the rest.

    Raises:
        ValueError: The input cannot be used; the message says why.

    >>> import numpy as np
    >>> import cfolab
    >>> from cfolab.cp_ofdm.uplink import Uplink
    >>> frames = Uplink(users=3, antennas=32).draw(np.random.default_rng(0), 1, snr_db=20)
    >>> result = cfolab.estimate(frames.training[0], frames.pilots[0], taps=10)
    >>> print(frames.cfo[0].round(2), result.cfo.round(2))
    [ 0.03 -0.2   0.11] [ 0.03 -0.2   0.11]
    >>> print(result.cfo_std.round(3), result.resolved)
    [0.001 0.001 0.001] [ True  True  True]
    """
    chosen = find_method(method)
    block, symbols, batch = _checked_blocks(received, pilots, taps, chosen)
    angles = _checked_angles(aoa_deg, spread_deg, (*batch, symbols.shape[-2]), chosen)
    require_max_cfo("max_cfo", max_cfo)
    scene = _checked_scene(positions, same_users, block, batch, chosen)

    def run(chunk: slice) -> Estimate:
        estimator = partial(_by_method, str(chosen), taps, spread_deg, None if angles is None else angles[chunk], scene)
        return wide.estimate(estimator, block[chunk], symbols[chunk], taps, max_cfo)

    return warn_if_unresolved(_in_chunks(run, block, batch, same_users), _USUAL_CAUSES)


def detect(result: Estimate, data: ArrayLike, prefix: int) -> ComplexArray:
    """Equalise the data block that follows the training, for all users together.

    It warns if the training showed a channel longer than `taps`, because the equaliser knows only those taps.

    Args:
        result: From `estimate` with `joint` or `sage`, or from `refine`.
        data: Complex samples after the cyclic prefix, (..., subcarriers, antennas). The symbols in it have
            unit mean power on the scale of the pilots that `estimate` was given.
        prefix: Samples between the end of the training and the start of `data`.

    Returns:
        Equalised symbols, ready for a slicer, (..., users, subcarriers) in FFT order.

    >>> import numpy as np
    >>> import cfolab
    >>> from cfolab.cp_ofdm.uplink import Uplink
    >>> frames = Uplink(users=3, antennas=32).draw(np.random.default_rng(0), 1, snr_db=20)
    >>> result = cfolab.estimate(frames.training, frames.pilots)
    >>> symbols = cfolab.detect(result, frames.data, frames.prefix)
    >>> symbols.shape, int(frames.symbol_errors(symbols).sum())
    ((1, 3, 64), 0)
    """
    payload = _checked_data(result, data, prefix)
    if result.beyond_taps is not None and result.beyond_taps.max() > _HARMFUL_SHARE:
        warnings.warn(
            f"Up to {result.beyond_taps.max():.0%} of a user's power arrives outside the taps that estimate was told, "
            "so symbols may be wrong even where the CFOs are right. Raise taps, or check where the block starts.",
            stacklevel=2,
        )
    tuning = _tuning(result, prefix)
    return tuning.sent(joint_data.detect(tuning.remove(result), tuning.samples(payload, tuning.data_start), prefix))


def refine(
    result: Estimate,
    received: ArrayLike,
    pilots: ArrayLike,
    data: ArrayLike,
    prefix: int,
    qam_order: int = 16,
    *,
    positions: ArrayLike | None = None,
    same_users: bool = False,
) -> Estimate:
    """Estimate again, with the decided data block as further pilots. It gains about 10 dB if most are right.

    `received`, `pilots`, `positions` and `same_users` are those that gave `result`; `data` and `prefix` are as for
    `detect`. The data are square QAM of `qam_order`, with nothing sent where a user's pilot is zero.
    `received` and `data` are (..., samples, antennas), `pilots` are (..., users, subcarriers), and the result is as
    from `estimate`.

    >>> import numpy as np
    >>> import cfolab
    >>> from cfolab.cp_ofdm.uplink import Uplink
    >>> frames = Uplink(users=3, antennas=32).draw(np.random.default_rng(0), 1, snr_db=10)
    >>> first = cfolab.estimate(frames.training, frames.pilots)
    >>> second = cfolab.refine(first, frames.training, frames.pilots, frames.data, frames.prefix)
    >>> print(first.cfo_std.round(3), second.cfo_std.round(3))
    [[0.003 0.003 0.003]] [[0.001 0.001 0.001]]
    """
    payload = _checked_data(result, data, prefix)
    assert result.channels is not None
    block, symbols, batch = _checked_blocks(received, pilots, result.channels.shape[-2], JOINT)
    sizes = (*batch, symbols.shape[-2]), block.shape[-2:]
    expected = result.cfo.shape, (result.repeats * payload.shape[-2], payload.shape[-1])
    require(sizes == expected, "received and pilots must be those that gave this result")
    scene = _checked_scene(positions, same_users, block, batch, JOINT)
    payload = payload.reshape(-1, *payload.shape[-2:])

    def run(chunk: slice) -> Estimate:
        part = map_arrays(result, lambda _, values: values.reshape(-1, *values.shape[len(batch) :])[chunk])
        tuning = _tuning(part, prefix)
        blocks = np.hstack([tuning.samples(block[chunk]), tuning.samples(payload[chunk], tuning.data_start)])
        sent = tuning.pilots(symbols[chunk])
        return tuning.restore(joint_data.refine(tuning.remove(part), blocks, sent, prefix, qam_order, scene))

    return _in_chunks(run, block, batch, same_users)


def _by_method(
    method: str, taps: int, spread: Any, angles: Any, scene: joint.Scene, block: ComplexArray, symbols: ComplexArray
) -> Estimate:
    if method == "joint":
        return joint.estimate(block, symbols, taps, spread, angles, scene)
    if method == "sage":
        return joint_data.with_beyond_taps(sage.estimate(block, symbols, taps, spread, angles), block, symbols)
    return Estimate(cfo=_published(method, block, symbols, taps, spread, angles))


def _tuning(result: Estimate, prefix: int) -> Tuning:
    """It leaves alone a frame whose CFOs are all within half a spacing."""
    assert result.subcarriers is not None
    far = (np.abs(result.cfo) > 0.5).any(axis=-1, keepdims=True)
    return Tuning.around(np.where(far, result.cfo, 0), result.subcarriers, result.repeats * result.subcarriers + prefix)


def _published(
    method: str, block: ComplexArray, symbols: ComplexArray, taps: int, spread: Any, angles: Any
) -> RealArray:
    block, symbols = unit_power(block, (-2, -1))[0], unit_power(symbols, (-1,))[0].astype(block.dtype)
    if method == "moose":
        return moose.estimate(block, symbols.shape[-1])
    if method == "rmce-iic":
        return rmce_iic.estimate(block, symbols, taps, iterations=None)
    if method == "apfe":
        return apfe.estimate(block, symbols, taps)
    if method == "adaf":
        return adaf.estimate(block, symbols, taps, spread, angles).cfo
    coarse = fs_beam.estimate(block, symbols, taps, spread, angles)
    return coarse.cfo if method == "fs-beam" else fs_beam_ug.estimate(block, symbols, taps, coarse, spread).cfo


def _in_chunks(
    run: Callable[[slice], Estimate], block: ComplexArray, batch: tuple[int, ...], same_users: bool
) -> Estimate:
    if same_users:  # each run of frames is cut evenly, and no chunk reaches into the next run
        cuts = -(-batch[-1] // _LEARNT_FRAMES)
        edges = np.arange(len(block) // batch[-1] * cuts + 1) * batch[-1] // cuts
    else:
        edges = np.append(np.arange(0, len(block), max(_CHUNK_SAMPLES // block[0].size, 1)), len(block))
    return joined([run(slice(*ends)) for ends in pairwise(edges)], batch)


def _checked_scene(
    positions: ArrayLike | None, same_users: bool, block: ComplexArray, batch: tuple[int, ...], method: Method
) -> joint.Scene:
    require(isinstance(same_users, bool | np.bool_), f"same_users must be True or False, not {same_users!r}")
    for name, given in {"positions": positions is not None, "same_users": same_users}.items():
        require(method is JOINT or not given, f"only method='joint' can use {name}, and {method} cannot")
    require(
        batch or not same_users,
        f"same_users needs an axis of frames, (..., frames, samples, antennas), but received is {block.shape[1:]}",
    )
    placed = None if positions is None else as_positions("positions", positions, block.shape[-1])
    return joint.Scene(placed, same_users)


def _checked_data(result: Estimate, data: ArrayLike, prefix: int) -> ComplexArray:
    if missing := [name for name in ("channels", "noise_variance", "subcarriers") if getattr(result, name) is None]:
        hint = "give them to Estimate(...)"
        if "channels" in missing:
            hint = "method='joint' and 'sage' give them, and the other methods give CFOs alone"
        raise ValueError(f"the data block needs the result's {' and '.join(missing)}: {hint}")
    assert result.channels is not None
    require_counts(0, prefix=prefix)
    block = as_signal("data", data, "subcarriers", "antennas")
    expected = (*result.cfo.shape[:-1], result.subcarriers, result.channels.shape[-1])
    require(block.shape == expected, f"data must be one block without its prefix, shaped {expected}, not {block.shape}")
    return block


def _checked_blocks(
    received: ArrayLike, pilots: ArrayLike, taps: int, method: Method
) -> tuple[ComplexArray, ComplexArray, tuple[int, ...]]:
    """Both with a single leading axis of frames, and the shape that this axis stands for."""
    block = as_signal("received", received, "samples", "antennas")
    symbols = as_signal("pilots", pilots, "users", "subcarriers", allow_real=True)
    try:
        _check_sizes(block, symbols, taps, method)
        return as_frames(block, symbols, 2)
    except ValueError as error:
        if _looks_like_symbols(block, symbols):
            raise ValueError(f"{error}. {_SEVERAL_SYMBOLS}") from None
        raise


def _looks_like_symbols(block: ComplexArray, symbols: ComplexArray) -> bool:
    """Whether the samples could hold several symbols, or the pilots have an axis that the frames do not explain."""
    unexplained = symbols.ndim > 2 and symbols.shape[:-2] != block.shape[:-2]
    return unexplained or block.shape[-2] >= 2 * symbols.shape[-1]


def _check_sizes(block: ComplexArray, symbols: ComplexArray, taps: int, method: Method) -> None:
    (samples, antennas), subcarriers = block.shape[-2:], symbols.shape[-1]
    require_counts(taps=taps)
    if samples % subcarriers or (not method.uses_repeats and samples != subcarriers):
        hint = "remove the cyclic prefix"
        if samples % subcarriers == 0:
            hint = "only method='joint' and 'moose' take a repeated symbol"
        elif antennas % subcarriers == 0 or symbols.shape[-2] == samples:
            hint = "received is (..., samples, antennas) and pilots is (..., users, subcarriers); is one transposed?"
        raise ValueError(f"received has {samples} samples but pilots has {subcarriers} subcarriers: {hint}")
    if not method.correlates_repeats:
        require(taps < subcarriers, f"taps ({taps}) must be below subcarriers ({subcarriers})")
        used = np.count_nonzero(symbols, axis=-1).min()
        require(used, "pilots are all zero for one of the users")
        too_few = f"{method} needs pilots on at least taps ({taps}) subcarriers, but one user has {used}"
        require(method is JOINT or used >= taps, too_few)
    require_suitable(method, symbols.shape[-2], antennas, samples // subcarriers)


def _checked_angles(
    aoa_deg: ArrayLike | None, spread_deg: float | None, shape: tuple[int, ...], method: Method
) -> RealArray | None:
    """The angles as (frames, users)."""
    if spread_deg is None:
        require(not method.needs_spread, f"{method} needs spread_deg, the users' angular spread")
    else:
        is_number = np.ndim(spread_deg) == 0 and np.asarray(spread_deg).dtype.kind in "iuf"
        require(is_number and 0 < spread_deg <= 90, f"spread_deg must be one number in (0, 90], not {spread_deg!r}")
    if aoa_deg is None:
        require(not method.needs_angles, f"{method} needs aoa_deg, each user's mean angle of arrival")
        return None
    angles = np.atleast_1d(unmasked("aoa_deg", aoa_deg))
    require(angles.dtype.kind in "iuf" and ((angles >= 0) & (angles <= 180)).all(), "aoa_deg must lie within 0 to 180")
    fits = angles.shape[-1] == shape[-1] and angles.ndim <= len(shape)
    fits = fits and all(size in (1, wanted) for size, wanted in zip(angles.shape[::-1], shape[::-1], strict=False))
    require(fits, f"aoa_deg must hold an angle for each user, shaped {shape}, not {angles.shape}")
    return np.broadcast_to(angles.astype(float), shape).reshape(-1, shape[-1])
