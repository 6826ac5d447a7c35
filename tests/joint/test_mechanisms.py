"""Each mechanism of the joint receiver, with a scene that is worse off when it is switched off."""

import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import cfolab
from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.cp_ofdm.field_uplink import FieldUplink
from cfolab.cp_ofdm.known_signal import schedule
from cfolab.cp_ofdm.training import superpose
from cfolab.joint import exact, geometry, iteration, posterior, propagation, receiver, slepian
from cfolab.joint.modes import Modes
from cfolab.signals.arrays import complex_normal
from cfolab.signals.pilots import random_qpsk, zadoff_chu
from cfolab.waveforms.nr_uplink import NrUplink

LINE = ArrayUplink(users=9, antennas=32, sectors_deg=((30, 150),), precision="single")
SMALL = replace(LINE, users=6, subcarriers=32, taps=6)
INDEPENDENT = replace(LINE, fading="independent")
SHORT = replace(INDEPENDENT, most_paths=3, used_subcarriers=52)
NR = NrUplink(subcarrier_spacing_khz=30, prbs=6, ports=(0, 1, 2, 3), scrambling_id=1, antennas=4)


def scene(uplink, count, snr_db=20, edit=None, told=None, **changes):
    """A function of a generator, which gives the true CFOs and the estimate."""
    uplink = replace(uplink, **changes)

    def run(rng):
        frames = uplink.draw(rng, count, snr_db)
        frames = edit(rng, frames) if edit else frames
        options = {"taps": uplink.taps, "same_users": uplink.frames_in_place > 1} | (told or {})
        if options.get("positions"):
            options["positions"] = uplink.positions
        cfo, *inputs = (
            x.reshape(-1, uplink.frames_in_place, *x.shape[1:]) for x in (frames.cfo, frames.training, frames.pilots)
        )
        return cfo, cfolab.estimate(*inputs, **options)

    return run


def seeded(seed, run):
    """Some mechanisms matter in few frames, and this seed draws one of those."""
    return lambda _: run(np.random.default_rng(seed))


def one_angle(users, spread_deg, count, snr_db=20, **changes):
    return scene(LINE, count, snr_db, users=users, spread_deg=spread_deg, sectors_deg=((70, 70),), **changes)


def slots(count, snr_db=20, common=0.0, **changes):
    """NR slots, whose users may all be `common` spacings further off."""

    def run(rng):
        drawn = replace(NR, **changes).draw(rng, count, snr_db)
        ramp = np.exp(2j * np.pi * common * np.arange(drawn.samples.shape[1]) / drawn.pilots.shape[-1])
        inputs = drawn.samples * ramp[:, None], drawn.pilots, drawn.starts, drawn.taps
        return drawn.cfo + common, cfolab.estimate_symbols(*inputs, unknown=drawn.unknown)

    return run


def crowd_with_symbols_apart(rng):
    frames = replace(SMALL, users=8, taps=7, max_cfo_spacings=0.3).draw(rng, 12, 20)
    pilots = np.stack([frames.pilots, frames.pilots[..., ::-1]], axis=2)
    samples = complex_normal(rng, (12, 364, 32), frames.noise_variance)
    for symbol, start in enumerate([0, 332]):
        samples[:, start : start + 32] += superpose(pilots[:, :, symbol], frames.cfo, frames.channels, start)
    return frames.cfo, cfolab.estimate_symbols(samples, pilots, [0, 332], 7)


def phase_jump_between_the_symbols(rng):
    pilots, cfo = random_qpsk(rng, (40, 1, 2, 64)), rng.uniform(-0.3, 0.3, (40, 1))
    channels, samples = complex_normal(rng, (40, 1, 5, 3), 0.2), complex_normal(rng, (40, 712, 3), 0.01)
    for symbol, start in enumerate([0, 648]):
        samples[:, start : start + 64] += superpose(pilots[:, :, symbol], cfo, channels, start)
    samples[:, 648:] *= np.exp(2.5j)
    return cfo, cfolab.estimate_symbols(samples, pilots, [0, 648], 5)


def three_paths(rng, frames):
    chosen = rng.permuted(np.broadcast_to(np.arange(10) < 3, frames.channels.shape[:-1]), axis=-1)
    return replace(frames, channels=frames.channels * chosen[..., None] * np.float32(10 / 3) ** 0.5)


def imperfect_array(rng):
    angles = (38, 50, 70, 75, 95, 97, 117, 122, 142)
    uplink = FieldUplink(users=9, antennas=64, aoa_deg=angles, spread_deg=10, gain_error_db=1, phase_error_deg=10)
    frames = replace(uplink, precision="single").draw(rng, 16, 30)
    return frames.cfo, cfolab.estimate(frames.training, frames.pilots)


def alike_pilots(rng, frames):
    frames.pilots[:, 1, :54] = frames.pilots[:, 0, :54]
    return frames


def cyclic_shifts(rng, frames):
    return replace(frames, pilots=zadoff_chu(frames.cfo.shape[-1], 64, np.complex64) + 0 * frames.pilots)


def chirps(rng, frames):
    roots = 2 * np.arange(frames.cfo.shape[-1])[:, None] + 3
    return replace(frames, pilots=np.exp(-1j * np.pi * roots * np.arange(64) ** 2 / 67) + 0 * frames.pilots)


def forget(caches=(geometry.line, slepian._decompose)):
    """What was cached under other settings."""
    for cached in caches:
        cached.cache_clear()


def measured(run, monkeypatch):
    """Ways to be bad at a scene."""
    sweeps = []
    for solver in (exact, propagation):

        def counting(state, sweep, most, settle=solver.settle):
            return settle(state, lambda state: sweeps.append(state.cfo.size) or sweep(state), most)

        monkeypatch.setattr(solver, "settle", counting)
    forget()
    cfo, found = run(np.random.default_rng(0))
    forget()
    z = (found.cfo - cfo) / found.cfo_std
    return {
        "mse_db": 10 * np.log10(np.mean((found.cfo - cfo) ** 2)),
        "z_db": 10 * np.log10(np.mean(z**2)),
        "wrong": np.mean(found.resolved & (abs(z) > 4)),
        "sweeps_db": 10 * np.log10(sum(sweeps)),
    }


@cache
def with_every_mechanism(run):
    """Several switches share a scene."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        return measured(run, monkeypatch)


def returning(value):
    return lambda *_, **__: value


TOO_LONG = scene(LINE, 6, 25, told={"taps": 8}, users=3, taps=22)
SPARSE_CROWD = scene(INDEPENDENT, 2, 30, three_paths, users=14)
LARGE_INDEPENDENT = scene(INDEPENDENT, 6, 0, users=6, antennas=128)
FEW_TAPS_FOR_SHIFTS = scene(LINE, 8, 20, cyclic_shifts, {"taps": 7}, users=4)
DENSE_CROWD = scene(LINE, 3, 40, users=12)
FAINT_PATHS = scene(SHORT, 8, 0, array="shuffled", fading="line of sight", most_paths=2, used_subcarriers=44)
FEW_FRAMES = scene(SMALL, 12, array="planar", frames_in_place=3)
PLACED = {"positions": True}
TWO_CLUSTERS = scene(SMALL, 4, told=PLACED, array="planar", users=8, aoa_deg=(60, 62, 64, 66, 110, 112, 114, 116))
EIGHT_PORTS = slots(8, 15, prbs=4, ports=tuple(range(8)), dmrs_length=2, max_cfo_hz=2000, antennas=8)

# What is set to what, the scene, and which measure then rises by at least how much.
SWITCHES = [
    ("geometry.line", geometry.independent, scene(LINE, 2), "mse_db", 2),
    ("geometry._SPECTRUM_KERNEL", (1,), DENSE_CROWD, "sweeps_db", 0.2),
    ("geometry._NOISE_KERNEL", (1,), DENSE_CROWD, "sweeps_db", 0.6),
    ("geometry._SHARPNESS", 1e3, seeded(1, TWO_CLUSTERS), "mse_db", 0.8),
    ("space._OVERSHOOT", 0, scene(SMALL, 8, told=PLACED, array="dual-polarised"), "mse_db", 0.2),
    ("geometry._OVERSAMPLING", (1,), scene(SMALL, 4, 30, told=PLACED, array="planar"), "mse_db", 6),
    ("geometry._SITE_GAP", np.inf, scene(SMALL, 1, told=PLACED, array="distributed", antennas=16), "mse_db", 5),
    ("geometry._LINKED", 0, scene(SMALL, 8, array="distributed", frames_in_place=8), "z_db", 1),
    ("geometry._APART", 1e9, FEW_FRAMES, "mse_db", 0.7),
    ("space.SPARSITY", 1.0, scene(LINE, 40, -12, users=4, antennas=64), "mse_db", 0.1),
    ("space._LEAST_SHARE", 1, scene(LINE, 4, antennas=64), "sweeps_db", 0.3),
    ("space._DAMPING", 1, FEW_FRAMES, "sweeps_db", 1),
    ("receiver._frames_can_help", returning(False), scene(SMALL, 8, array="planar", frames_in_place=8), "mse_db", 2),
    ("receiver._frames_can_help", returning(True), scene(LINE, 8, users=1, frames_in_place=8), "sweeps_db", 0.8),
    ("receiver._try_independent_antennas", returning(None), SPARSE_CROWD, "mse_db", 10),
    ("receiver._try_independent_antennas", returning(None), LARGE_INDEPENDENT, "mse_db", 2),
    ("receiver._MUCH_LEFT", np.inf, scene(INDEPENDENT, 5, 20, three_paths, users=14), "mse_db", 9),
    (
        "receiver._FAR_FROM_ALONE",
        np.inf,
        seeded(11, scene(INDEPENDENT, 3, 30, three_paths, users=9, antennas=16)),
        "mse_db",
        10,
    ),
    ("receiver._fills_space", returning(True), one_angle(12, 10, 6, 10), "sweeps_db", 2),
    ("receiver._FEW_ANTENNAS", 0, scene(INDEPENDENT, 20, users=6, antennas=16), "mse_db", 0.2),
    ("check.stray_delays", lambda found, *_: np.zeros((*found.cfo.shape, 64), bool), TOO_LONG, "mse_db", 20),
    ("receiver._INFLATION", 1, FEW_TAPS_FOR_SHIFTS, "z_db", 3),
    ("receiver._INFLATION_IF_CUT", 1, scene(SHORT, 6, told={"taps": 4}), "z_db", 3),
    ("modes._EARLY_PENALTY", 1, TOO_LONG, "mse_db", 10),
    (
        "slepian._half_a_sample_later",
        np.zeros_like,
        scene(SHORT, 20, 45, users=2, antennas=4, delays_samples=(0, 1)),
        "mse_db",
        9,
    ),
    ("delay._mode_gains", lambda levels, *_: np.ones_like(levels), scene(LINE, 4, used_subcarriers=36), "mse_db", 3),
    ("delay._LEAK_MARGIN", 1e30, scene(SHORT, 6, 30, delays_samples=(0, 2)), "mse_db", 2),
    ("delay._CROWDED", (10, 11), scene(SHORT, 2), "mse_db", 9),
    ("delay._UNEVENNESS", (-2, -1), scene(LINE, 6, array="distributed", antennas=48), "mse_db", 0.3),
    ("delay._never_less", lambda _, found: found, FAINT_PATHS, "sweeps_db", 3),
    ("messages._absorbed_by_paths", returning(0), scene(SHORT, 3, 30, users=14), "z_db", 0.7),
    ("noise._COOLING_FACTORS", (0.25, 0.25), DENSE_CROWD, "mse_db", 4),
    ("noise._OVERSHOOT", 0, imperfect_array, "mse_db", 0.2),
    ("noise._FIRST_EXCESS", 0, seeded(1, scene(LINE, 4, 25, told={"taps": 8}, users=3, taps=22)), "mse_db", 20),
    ("propagation._RUNAWAY", np.inf, scene(LINE, 16, 30, chirps), "sweeps_db", 0.5),
    ("exact._NEGLIGIBLE_SLOPE", np.inf, LARGE_INDEPENDENT, "mse_db", 2),
    (
        "exact.effective_noise",
        returning((1, 1)),
        scene(INDEPENDENT, 20, 25, cyclic_shifts, {"taps": 8}, users=2, antennas=4),
        "z_db",
        2,
    ),
    ("variance._misfit", returning(0), FEW_TAPS_FOR_SHIFTS, "wrong", 0.02),
    ("variance._MOST_SHARED_MISFIT", np.inf, scene(LINE, 4, fading="one spot"), "z_db", 3),
    ("variance._MOST_PATH_COST", np.inf, one_angle(9, 5, 2, array="shuffled"), "wrong", 0.4),
    ("variance._SATURATED", np.inf, one_angle(7, 10, 4), "wrong", 0.06),
    ("variance._OVERLOAD_SHARE", np.inf, one_angle(10, 20, 4), "wrong", 0.1),
    (
        "variance._likeness",
        returning(0),
        scene(LINE, 12, 20, alike_pilots, users=3, aoa_deg=(70, 74, 120)),
        "wrong",
        0.07,
    ),
    (
        "variance._guard_penalty",
        returning(1),
        scene(LINE, 6, users=7, used_subcarriers=40, array="shuffled"),
        "z_db",
        5,
    ),
    ("variance._determinant_slope", returning(0), LARGE_INDEPENDENT, "mse_db", 0.9),
    (
        "aliases._first_guess",
        lambda _, modes: np.zeros(modes.basis.shape[:2]),
        slots(8, max_cfo_hz=5000),
        "sweeps_db",
        2,
    ),
    ("aliases._MOST_FITS", 1, slots(20, prbs=3, max_cfo_hz=3000), "mse_db", 20),
    ("aliases._DECISIVE", 0, slots(20, -5, max_cfo_hz=2500), "wrong", 0.06),
    ("aliases._JUMP_LOBES", np.inf, phase_jump_between_the_symbols, "wrong", 0.4),
    ("aliases._PASSES", 1, crowd_with_symbols_apart, "mse_db", 20),
    ("aliases.symbol_centres", lambda modes: modes.centres, EIGHT_PORTS, "mse_db", 20),
    ("aliases._WORTH_RETUNING", np.inf, slots(8, 30, 0.2, ports=(0, 1), cdm_groups_without_data=1), "mse_db", 3),
    ("aliases.drift_variance", returning(0), slots(12, 10, doppler_hz=100), "z_db", 2),
    (
        "effective_noise._LARGEST_SMALL_SAMPLE_FACTOR",
        1,
        slots(40, doppler_hz=100, antennas=2, delay_spread_ns=30, ports=(0, 2)),
        "z_db",
        2,
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "off", "run", "measure", "rise"), SWITCHES, ids=[row[0] for row in SWITCHES])
def test_the_receiver_is_worse_without(monkeypatch, name, off, run, measure, rise):
    with_it = with_every_mechanism(run)[measure]
    monkeypatch.setattr(f"cfolab.joint.{name}", off)
    assert measured(run, monkeypatch)[measure] > with_it + rise


def test_delays_that_are_added_to_a_window_leave_out_another_users():
    """The second pilot is the first 16 samples later, so its delays 0 to 9 are the first's 16 to 25."""
    modes = Modes.of(zadoff_chu(4, 64)[None, :2, None], np.array([0]), 10)
    wider = modes.widened(np.zeros((1, 2, 64), bool), 16)
    assert wider.basis[0, 0, :, 10:].any() and abs(modes.basis[0, 1].conj().T @ wider.basis[0, 0]).max() < 1e-6


def test_an_unsettled_fit_widens_its_standard_errors(monkeypatch):
    monkeypatch.setattr(exact, "_MOST_SWEEPS", 3)
    run = scene(INDEPENDENT, 20, 20, alike_pilots, users=3, antennas=4, max_cfo_spacings=0.45)
    with_it = measured(run, monkeypatch)["z_db"]
    monkeypatch.setattr(iteration, "_STEPS_TO_COME", 0)
    assert with_it < 3 < measured(run, monkeypatch)["z_db"] - 3


def test_a_long_line_is_cut_into_parts_to_save_memory(monkeypatch):
    frames, peaks = replace(LINE, users=2, antennas=480, rays=5).draw(np.random.default_rng(0), 1, 10), []
    for longest in (geometry._LONGEST_PART, 480):
        monkeypatch.setattr(geometry, "_LONGEST_PART", longest)
        tracemalloc.start()
        assert abs(cfolab.estimate(frames.training, frames.pilots).cfo - frames.cfo).max() < 0.005
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] > 2 * peaks[0]


def test_modes_that_hardly_overlap_are_seldom_rotated_again(monkeypatch):
    counts, model = [], posterior._model
    monkeypatch.setattr(posterior, "_model", lambda *arguments: counts.append(1) or model(*arguments))
    sweeps = 10 ** (measured(slots(1, prbs=52), monkeypatch)["sweeps_db"] / 10)
    assert len(counts) < sweeps / 2


def test_repeats_are_taken_in_by_doubling_so_that_the_narrow_lobe_is_found(rng):
    frames = replace(INDEPENDENT, users=2, antennas=2, max_cfo_spacings=0.45).draw(rng, 10, 20)
    received = np.hstack([superpose(frames.pilots, frames.cfo, frames.channels, 64 * number) for number in range(8)])
    received += complex_normal(rng, received.shape, frames.noise_variance)
    at_once = receiver.fit(received, *schedule(frames.pilots, 8), 10, np.zeros((10, 2)), receiver.Scene())
    assert (
        abs(cfolab.estimate(received, frames.pilots).cfo - frames.cfo).max()
        < 0.001
        < abs(at_once.cfo - frames.cfo).max()
    )


def test_the_ports_of_an_element_share_one_spectrum(rng):
    prior = geometry.placed(replace(SMALL, array="dual-polarised").positions)
    first, second = np.split(rng.random(len(prior.smoother)) @ prior.smoother, 2)
    assert first == pytest.approx(second)
