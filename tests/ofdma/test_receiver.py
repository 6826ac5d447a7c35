import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import cg

from cfolab.ofdma import baselines, decision_directed, dqpsk, initialiser, line_search, screening
from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.compensation import compensate
from cfolab.ofdma.theory import crb, multiplications
from cfolab.ofdma.uplink import Uplink

SMALL = Uplink(users=3, subcarriers=48, pilots=12, prefix_samples=6)
LAYOUTS = [
    SMALL,
    replace(SMALL, assignment="subband"),
    replace(SMALL, assignment="interleaved"),
    replace(SMALL, subcarriers=45, null_subcarriers=5),
]


def inputs(frames):
    return frames.received, frames.allocation, frames.prefix


def every_estimate(*arguments):
    start = initialiser.estimate(*arguments)
    lls = line_search.lls(start)
    improved = decision_directed.estimate(start.at(lls))
    return np.array([line_search.ls(start), lls, improved, baselines.ahe(*arguments), baselines.gs(*arguments)])


def real_fit(by_cfo, by_data, error):
    """(11) with real CFOs and complex data."""
    columns = np.hstack([by_cfo, by_data, 1j * by_data])
    fit = np.linalg.lstsq(np.vstack([columns.real, columns.imag]), np.hstack([error.real, error.imag]))[0]
    return fit[: by_cfo.shape[1]]


@pytest.mark.parametrize("uplink", LAYOUTS)
def test_initialiser_ls_and_lls_equal_the_dense_equations(rng, dense_frame, uplink):
    frames, cfo = uplink.draw(rng, 2, 20), np.zeros(3)
    for _ in range(2):
        dense = dense_frame(frames, 1, cfo)
        sums = [np.vdot(psi @ dense.g[0] * dense.pilot, dense.g[1]) for psi in dense.psi]
        phase_per_cfo = 2 * np.pi * dense.period / dense.size
        cfo = np.angle(sums * np.exp(1j * phase_per_cfo * cfo)) / phase_per_cfo  # (13)
    dense = dense_frame(frames, 1, cfo)
    ls = cfo + real_fit(*dense.gradients(cfo), dense.received[1] - dense.regenerated(cfo))
    used = dense.pilot | dense.data
    by_cfo, by_data = dense.gradients(0 * cfo)
    lls = cfo + real_fit(by_cfo[used], by_data[used], (dense.g[1] - dense.b * dense.g[0])[used])

    start = initialiser.estimate(*inputs(frames), cg_iterations=100)
    assert_allclose(start.symbols[1] * start.scale[1], dense.g, atol=1e-10)
    assert_allclose([start.cfo[1], line_search.ls(start)[1], line_search.lls(start)[1]], [cfo, ls, lls], atol=1e-10)


@pytest.mark.parametrize("uplink", LAYOUTS)
def test_repeated_ls_steps_give_exact_cfos_and_data_without_noise(rng, uplink):
    frames = uplink.draw(rng, 4, np.inf)
    found = initialiser.estimate(*inputs(frames), cg_iterations=100)
    for _ in range(4):
        found = found.at(line_search.ls(found))
    assert_allclose(found.cfo, frames.cfo, atol=1e-10)
    assert (dqpsk.detect(found) == frames.symbols).all()


def test_second_pass_wraps_back_into_the_range_instead_of_ending_on_an_alias():
    frames = screening.draw(Uplink(assignment="interleaved"), np.random.default_rng(0), 40, 40, candidates=400)
    once = initialiser.estimate(*inputs(frames), passes=1)
    plain_sum = once.cfo + initialiser.residual_cfo(once, frames.allocation.pilot)
    aliased = np.abs(plain_sum - frames.cfo) > 0.8
    assert aliased.sum() >= 3

    start = initialiser.estimate(*inputs(frames))
    for cfo in start.cfo, baselines.ahe(*inputs(frames)), decision_directed.estimate(start):
        assert np.abs(cfo).max() <= 128 / 288
    assert np.abs(line_search.ls(start) - frames.cfo)[aliased].max() < 0.05


def test_ls_and_lls_agree_for_one_user(rng):
    """Footnote 7."""
    start = initialiser.estimate(*inputs(replace(SMALL, users=1).draw(rng, 5, 15)))
    assert abs(line_search.ls(start) - start.cfo).max() > 1e-5
    assert_allclose(line_search.ls(start), line_search.lls(start), atol=1e-12)


def test_interleaved_users_need_one_iteration_each(rng, dense_frame):
    frames = LAYOUTS[2].draw(rng, 1, 20)
    found = compensate(*inputs(frames), frames.cfo, cg_iterations=3)
    assert_allclose((found.symbols * found.scale)[0], dense_frame(frames, 0, frames.cfo[0]).g, atol=1e-10)


def test_sixteen_iterations_solve_17_only_without_its_diagonal(rng, dense_frame):
    def error(columns, target):
        gram, right = columns.conj().T @ columns, columns.conj().T @ target
        exact = np.linalg.solve(gram, right)
        return np.linalg.norm(cg(gram, right, rtol=0, maxiter=16)[0] - exact) / np.linalg.norm(exact)

    frames, errors = Uplink().draw(rng, 5, 30), []
    for number, cfo in enumerate(frames.cfo):
        dense = dense_frame(frames, number, cfo)
        by_cfo, by_data = dense.gradients(cfo)
        errors.append([error(columns, by_cfo[:, 0]) for columns in (by_data, dense.q[1][:, dense.data])])
    printed, mended = np.mean(errors, axis=0)
    assert printed > 1e-2
    assert mended < 1e-4


def test_bound_inverts_a_numerical_fisher_matrix(rng, dense_frame):
    frames = SMALL.draw(rng, 1, 20)
    cfo = frames.cfo[0]
    dense = dense_frame(frames, 0, cfo, frames.noiseless)
    by_cfo = [(dense.regenerated(cfo + step) - dense.regenerated(cfo - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    by_data = dense.gradients(cfo)[1]
    columns = np.hstack([np.transpose(by_cfo), by_data, 1j * by_data])
    fisher = 2 * (columns.conj().T @ columns).real / (2 * frames.noise_variance)  # the noise of (6)
    bound = crb(frames.noiseless, frames.allocation, frames.prefix, frames.cfo, frames.noise_variance)
    assert_allclose(bound[0], np.linalg.inv(fisher).diagonal()[:3], rtol=1e-6)


@pytest.mark.slow
def test_ls_meets_the_bound_and_decisions_beat_it(rng):
    frames = Uplink(precision="single").draw(rng, 200, 30)
    bound = crb(frames.noiseless, frames.allocation, frames.prefix, frames.cfo, frames.noise_variance)
    start = initialiser.estimate(*inputs(frames))
    improved = decision_directed.estimate(start.at(line_search.lls(start)))
    assert 0.85 < (frames.squared_errors(line_search.ls(start)) / bound).mean() < 1.2
    assert 0.2 < (frames.squared_errors(improved) / bound).mean() < 0.4  # a quarter of the subcarriers are pilots


def test_gs_equals_a_dense_search_when_users_have_unequal_pilots(rng, dense_frame):
    frames = SMALL.draw(rng, 1, 20)
    pilot = frames.allocation.pilot.copy()
    pilot[0, pilot.argmax()] = False
    frames = replace(frames, allocation=Allocation(frames.allocation.owner, pilot))
    grid, cfo = np.linspace(-0.3, 0.3, 61), np.zeros(3)
    for number in range(2):
        dense = dense_frame(frames, 0, cfo.copy())
        for user, psi in enumerate(dense.psi):
            others = [number * q @ (~psi.diagonal() * g) for q, g in zip(dense.q, dense.g, strict=True)]
            first, second = (dense.received - others) @ dense.dft.conj()
            differences = [dense.gamma(-trial, 0) @ first - dense.gamma(-trial, 1) @ second for trial in grid]
            cfo[user] = grid[np.linalg.norm(differences @ dense.dft @ psi * dense.pilot, axis=1).argmin()]
    assert_allclose(baselines.gs(*inputs(frames), grid_points=61, passes=2)[0], cfo)


def test_baselines_converge_without_noise(rng):
    frames = Uplink().draw(rng, 3, np.inf)
    assert_allclose(baselines.ahe(*inputs(frames), passes=15), frames.cfo, atol=1e-6)
    assert_allclose(baselines.gs(*inputs(frames), passes=6), frames.cfo, atol=1e-3)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_single_precision_at_any_scale_gives_the_same_cfos(rng, scale):
    frames = SMALL.draw(rng, 3, 25)
    scaled = (frames.received * scale).astype(np.complex64)
    assert_allclose(every_estimate(scaled, *inputs(frames)[1:]), every_estimate(*inputs(frames)), atol=1e-5)
    assert compensate(scaled, *inputs(frames)[1:]).symbols.dtype == np.complex64


def test_one_allocation_serves_any_leading_axes(rng):
    frames = LAYOUTS[1].draw(rng, 6, 25)
    shared = Allocation(frames.allocation.owner[0], frames.allocation.pilot[0])
    together = every_estimate(frames.received.reshape(2, 3, 2, -1), shared, frames.prefix)
    assert_allclose(together[:, 1, 2], every_estimate(frames.received[5], shared, frames.prefix), atol=1e-12)


def test_a_long_block_needs_no_square_matrix(rng):
    frames = Uplink(users=8, subcarriers=4096, pilots=1024, prefix_samples=256).draw(rng, 1, 30)
    tracemalloc.start()
    start = initialiser.estimate(*inputs(frames))
    found = [line_search.ls(start), line_search.lls(start)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert abs(found - frames.cfo).max() < 2e-3
    assert peak < 4096**2 * 16 / 8


def test_counts_follow_table_one():
    counts = multiplications(subcarriers=8, users=2, pilots=2, cg_iterations=3, grid_points=5)  # N log N is 24
    expected = {"LS": 1152 + 72, "LLS": 576 + 96 + 48 + 36, "AHE": 2048 / 3 + 12, "GS": 2048 / 3 + 480}
    assert counts == pytest.approx(expected | {"asymptotic, 4 CG solves": 576})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r, a: initialiser.estimate(r[..., :-1], a, 6), r"shaped \(..., 2, 48\)"),
        (lambda r, a: initialiser.estimate(r[:2], a, 6), "received has frames"),
        (lambda r, a: initialiser.estimate(r.real, a, 6), "is real"),
        (lambda r, a: initialiser.estimate(r * [[1], [0]], a, 6), "all zero"),
        (lambda r, a: initialiser.estimate(r, a.owner, 6), "must be an Allocation"),
        (lambda r, a: initialiser.estimate(r, a, -1), "prefix"),
        (lambda r, a: compensate(r, a, 6, [0.1, 0.2]), "cfo must be shaped"),
        (lambda r, a: compensate(r, a, 6, 3000), "not Hz"),
        (lambda r, a: line_search.lls(r), "must come from initialiser"),
        (lambda r, a: baselines.gs(r, a, 6, grid_points=1), "grid_points"),
        (lambda r, a: crb(r, a, 6, 0, -1), "noise_variance"),
    ],
)
def test_bad_input_is_refused_with_its_cause(rng, call, message):
    frames = SMALL.draw(rng, 3, 20)
    with pytest.raises(ValueError, match=message):
        call(frames.received, frames.allocation)
