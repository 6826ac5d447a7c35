import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ks_2samp

from cfolab.single_carrier import correlator, periodogram, shortcut
from cfolab.single_carrier.pilots import split_blocks
from cfolab.single_carrier.uplink import Uplink


def test_slots_equal_a_convolution_and_an_oscillator(rng):
    uplink = Uplink(users=3, antennas=2, taps=4, pilot_length=36, slot_length=29, max_cfo_rad=0.2)
    for slots in uplink.draw_training(rng, 2, 5), uplink.draw_data(rng, uplink.draw_cfo(rng, 2), 5):
        air = slots.noise.copy()
        time = np.arange(air.shape[1])
        for frame, user, antenna in np.ndindex(2, 3, 2):
            heard = np.convolve(slots.sent[frame, user], slots.channels[frame, user, :, antenna])[: time.size]
            air[frame, :, antenna] += heard * np.exp(1j * slots.cfo[frame, user] * time)
        assert_allclose(slots.received, air, atol=1e-12)


@pytest.mark.parametrize(("precision", "dtype"), [("single", np.complex64), ("double", np.complex128)])
def test_snr_is_one_users_power_over_the_noise_at_one_antenna(rng, precision, dtype):
    uplink = Uplink(users=2, antennas=32, pilot_length=40, precision=precision)
    slots = uplink.draw_training(rng, 200, snr_db=7)
    assert np.mean(abs(slots.received - slots.noise) ** 2) == pytest.approx(2, rel=0.02)
    assert np.mean(abs(slots.noise) ** 2) == pytest.approx(10**-0.7, rel=0.01)
    assert slots.received.dtype == shortcut.draw_training(uplink, rng, 1, 7).blocks.dtype == dtype


@pytest.mark.slow
@pytest.mark.parametrize(
    "sizes",
    [
        {"antennas": 12, "taps": 2, "pilot_length": 20, "tap_powers": ((1.5, 0.1), (0.2, 0.3))},
        {"antennas": 2, "taps": 2, "pilot_length": 32},  # fewer branches than blocks
        {"antennas": 1, "taps": 1, "pilot_length": 6},
    ],
)
def test_shortcut_has_the_law_of_the_sample_by_sample_model(rng, sizes):
    uplink = Uplink(users=2, max_cfo_rad=0.3, **sizes)
    slots, short = uplink.draw_training(rng, 6000, -3), shortcut.draw_training(uplink, rng, 6000, -3)

    def statistics(blocks, cfo):
        gram = blocks @ blocks.conj().mT
        errors = [method.from_blocks(blocks, uplink.period) - cfo for method in (correlator, periodogram)]
        entries = [gram[..., 0, 0].real, gram[..., -1, -1].real, gram[..., -1, 0].imag, gram[..., -1, -2].real]
        return np.concatenate([*errors, *entries, np.linalg.eigvalsh(gram)[..., -1]], axis=1)

    full = statistics(split_blocks(slots.received, 2, uplink.taps), slots.cfo)
    assert ks_2samp(full, statistics(short.blocks, short.cfo), method="asymp").pvalue.min() > 1e-4


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"pilot_length": 520}, "pilot_length.* not a whole number of blocks of users × taps = 50"),
        ({"pilot_length": 50}, "across 2 blocks"),
        ({"slot_length": 58}, "slot_length must be .* at least 59"),
        ({"cfo_rad": -0.07}, r"cfo_rad \(-0.07\) must lie within"),
        ({"max_cfo_rad": 0.07}, "max_cfo_rad"),
        ({"tap_powers": ((1, 1),)}, "10 rows of 5 taps"),
        ({"tap_powers": ((0,) * 5,) * 10}, "some power for every user"),
        ({"taps": 0}, "taps"),
    ],
)
def test_impossible_uplink_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        Uplink(users=10, antennas=4, **change)
