"""The DM-RS against TS 38.211 and 36.211 written out element by element, and against independent slots."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cfolab
from cfolab.waveforms.lte import LtePusch
from cfolab.waveforms.nr import Pusch
from cfolab.waveforms.nr_uplink import NrUplink
from cfolab.waveforms.sequences import gold, low_papr

SLOT = Pusch(subcarrier_spacing_khz=30, prbs=24, ports=(0, 1, 2, 3), scrambling_id=1)
# Tables 6.4.1.1.3-1 and -2: delta, w_f(1) and w_t(1) of each port
PORTS = {
    1: [(0, 1, 1), (0, -1, 1), (1, 1, 1), (1, -1, 1), (0, 1, -1), (0, -1, -1), (1, 1, -1), (1, -1, -1)],
    2: [(delta, w_f, w_t) for w_t in (1, -1) for delta in (0, 2, 4) for w_f in (1, -1)],
}


def plain_gold(seed, length):
    x1, x2 = [1] + [0] * 30, [seed >> bit & 1 for bit in range(31)]
    for n in range(1600 + length):
        x1.append((x1[n + 3] + x1[n]) % 2)
        x2.append((x2[n + 3] + x2[n + 2] + x2[n + 1] + x2[n]) % 2)
    return np.array([(x1[n + 1600] + x2[n + 1600]) % 2 for n in range(length)])


@pytest.mark.parametrize(("seed", "length"), [(0, 5), (1, 64), (2**31 - 1, 1000), (123456789, 129)])
def test_gold_sequence_follows_its_recursions(seed, length):
    assert np.array_equal(gold(seed, length), plain_gold(seed, length))


@pytest.mark.parametrize("kind", [1, 2])
def test_every_port_follows_the_mapping_of_the_standard(kind):
    ports, slot, identity = tuple(range(len(PORTS[kind]))), 17, 40000
    pusch = replace(SLOT, dmrs_type=kind, dmrs_length=2, ports=ports, scrambling_id=identity, n_scid=1)
    pusch = replace(pusch, offset_to_carrier=2, start_prb=3, prbs=4, carrier_prbs=11)
    expected = np.zeros((len(ports), 4, 12 * 9), complex)
    for row, symbol in enumerate([2, 3, 10, 11]):
        c = plain_gold((2**17 * (14 * slot + symbol + 1) * (2 * identity + 1) + 2 * identity + 1) % 2**31, 12 * 9)
        r = ((1 - 2 * c[::2]) + 1j * (1 - 2 * c[1::2])) / np.sqrt(2)
        for port, (delta, w_f, w_t) in enumerate(PORTS[kind]):
            for n in range(12 * 9 // (4 if kind == 1 else 6)):
                for k in (0, 1):
                    subcarrier = 4 * n + 2 * k + delta if kind == 1 else 6 * n + k + delta
                    expected[port, row, subcarrier] = w_f**k * w_t ** (row % 2) * r[2 * n + k]
    assert_allclose(pusch.dmrs(slot), np.sqrt(kind + 1) * expected[..., 12 * 5 :])
    assert pusch.bins(256)[[0, -1]].tolist() == [256 - 30, 17]


@pytest.mark.parametrize(
    ("changes", "symbols"),
    [
        ({"dmrs_additional_position": 0, "dmrs_type_a_position": 3}, [3]),
        ({"dmrs_additional_position": 2}, [2, 7, 11]),
        ({"dmrs_additional_position": 3, "symbols": 12}, [2, 5, 8, 11]),
        ({"symbols": 9}, [2, 7]),
        ({"dmrs_length": 2, "symbols": 11}, [2, 3, 8, 9]),
        ({"mapping_type": "B", "start_symbol": 4, "symbols": 10, "dmrs_additional_position": 2}, [4, 8, 12]),
        ({"mapping_type": "B", "start_symbol": 12, "symbols": 2}, [12]),
        ({"second_hop_prb": 30}, [2, 6, 7, 11]),
        ({"second_hop_prb": 30, "dmrs_additional_position": 0}, [2, 7]),
        ({"second_hop_prb": 30, "dmrs_type_a_position": 3}, [3, 7, 11]),
        ({"second_hop_prb": 30, "symbols": 9, "dmrs_additional_position": 2}, [2, 4, 8]),
        ({"second_hop_prb": 30, "mapping_type": "B", "start_symbol": 2, "symbols": 11}, [2, 6, 7, 11]),
    ],
)
def test_dmrs_symbols_are_those_of_the_tables(changes, symbols):
    assert replace(SLOT, **changes).dmrs_symbols.tolist() == symbols


def plain_base(length, prime, group):
    root = int(np.floor(prime * (group + 1) / 31 + 1 / 2))
    return np.array([np.exp(-1j * np.pi * root * (n % prime) * (n % prime + 1) / prime) for n in range(length)])


@pytest.mark.parametrize(("length", "prime"), [(36, 31), (48, 47), (96, 89), (120, 113), (1200, 1193)])
def test_base_sequences_are_zadoff_chu_of_the_largest_prime_below_their_length(length, prime):
    assert_allclose(low_papr(length, 17), plain_base(length, prime, 17), atol=1e-8)


def test_the_base_sequence_of_length_30_lacks_one_value_of_a_perfect_one():
    assert_allclose(abs(np.fft.fft(np.r_[1, low_papr(30, 4)])), np.sqrt(31))


def test_transform_precoding_begins_its_sequence_at_the_allocation_in_every_slot():
    pusch = replace(SLOT, transform_precoding=True, prbs=8, start_prb=3, offset_to_carrier=1, scrambling_id=47)
    base, sent = np.sqrt(2) * plain_base(48, 47, 17), pusch.dmrs(5)
    assert_allclose(sent[0, :, ::2], [base] * 2)
    assert_allclose(sent[3, :, 1::2], [base * (-1) ** np.arange(48)] * 2)
    assert not sent[0, :, 1::2].any()


def test_each_hop_has_the_pilots_and_the_data_of_an_allocation_at_its_own_place():
    hopping = replace(SLOT, prbs=4, start_prb=9, second_hop_prb=1, carrier_prbs=15)
    first, second = (replace(hopping, start_prb=start, second_hop_prb=None) for start in (9, 1))
    assert np.array_equal(hopping.pilots(256, 3)[:, 0], first.pilots(256, 3)[:, 0])
    assert np.array_equal(hopping.pilots(256, 3)[:, -1], second.pilots(256, 3)[:, -1])
    assert np.array_equal(hopping.data_mask(256)[[5, 8]], [first.data_mask(256)[5], second.data_mask(256)[8]])


@pytest.mark.parametrize("hopping", [False, True])
def test_lte_pilots_follow_the_groups_and_cyclic_shifts_of_the_standard(hopping):
    pusch = LtePusch(cell_id=347, delta_ss=21, carrier_prbs=25, prbs=4, cyclic_shifts=(2, 9), group_hopping=hopping)
    first_group = (347 % 30 + 21) % 30
    for_groups, for_shifts = plain_gold(347 // 30, 160), plain_gold(347 // 30 * 2**5 + first_group, 8 * 7 * 20)
    for half, slot in enumerate([14, 15]):
        group = (first_group + hopping * sum(for_groups[8 * slot + i] * 2**i for i in range(8))) % 30
        shift = (9 + sum(for_shifts[8 * 7 * slot + i] * 2**i for i in range(8))) % 12
        expected = np.exp(2j * np.pi * shift / 12 * np.arange(48)) * plain_base(48, 47, group)
        assert_allclose(pusch.dmrs(7)[1, half], expected, atol=1e-8)


@pytest.mark.parametrize("khz", [15, 30, 60, 120])
def test_each_half_subframe_lasts_half_a_millisecond_and_begins_with_the_long_prefix(khz):
    pusch, slots = replace(SLOT, subcarrier_spacing_khz=khz), khz // 15
    prefixes = np.concatenate([pusch.prefixes(2048, slot) for slot in range(slots, 2 * slots)]).reshape(2, -1)
    assert ((prefixes + 2048).sum(axis=1) == 0.5e-3 * 2048e3 * khz).all()
    assert (prefixes[:, 0] == 144 + 16 * slots).all() and (prefixes[:, 1:] == 144).all()


def test_carrier_phase_restarts_the_carrier_after_each_prefix():
    """That is what 5.4 says: at the end of its prefix, each symbol's carrier has phase zero."""
    pusch = replace(SLOT, subcarrier_spacing_khz=60, carrier_frequency_hz=3_456_789_000)
    seconds = (sum(pusch.slot_samples(512, slot) for slot in range(3)) + pusch.symbol_starts(512, 3)) / (512 * 60e3)
    assert_allclose(pusch.carrier_phases(7) * np.exp(2j * np.pi * 3_456_789_000 * seconds), 1, atol=1e-7)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"ports": (0, 4)}, "type 1 has ports 0 to 3, and no port 4; it needs dmrs_length 2"),
        ({"ports": (8,), "dmrs_length": 2}, "ports 0 to 7, and no port 8$"),
        ({"ports": (12,), "dmrs_length": 2, "dmrs_type": 2}, "no port 12"),
        ({"ports": (1, 1)}, "twice"),
        ({"cdm_groups_without_data": 1}, "from 2 to 2"),
        ({"subcarrier_spacing_khz": 30000}, "15, 30, 60 or 120"),
        ({"carrier_prbs": 20}, "beyond carrier_prbs"),
        ({"carrier_frequency_hz": 3.5}, "in Hz"),
        ({"dmrs_length": 2, "dmrs_additional_position": 2}, "0 or 1 with dmrs_length 2"),
        ({"symbols": 4, "dmrs_length": 2, "dmrs_type_a_position": 3}, "past the allocation"),
        ({"scrambling_id": (1, 2)}, "one for each port"),
    ],
)
def test_impossible_allocations_name_their_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        replace(SLOT, **changes)


def test_allocation_wider_than_the_fft_is_refused():
    with pytest.raises(ValueError, match="wider than this one of 256"):
        SLOT.pilots(256)


def test_simulated_channels_have_unit_power_and_jakes_correlation(rng):
    uplink = NrUplink(subcarrier_spacing_khz=30, prbs=6, ports=(0,), scrambling_id=1, doppler_hz=600, max_cfo_hz=0)
    slots = uplink.draw(rng, 60, 100)
    spectra = np.fft.fft(slots.samples[:, slots.starts[:, None] + np.arange(128)], axis=2, norm="ortho")
    used = slots.pilots[0, 0] != 0
    first, second = (spectra[:, :, used] / slots.pilots[0][:, used, None]).swapaxes(0, 1)
    assert np.mean(abs(first) ** 2) == pytest.approx(1, abs=0.1)
    assert np.mean(second * first.conj()) / np.mean(abs(first) ** 2) == pytest.approx(0.666, abs=0.06)  # J0(1.21)


@pytest.mark.parametrize(
    ("name", "prototype_hz"), [("u4_24prb_8rx_tdlc", 1.2), ("u4_51prb_8rx_cdlc", 0.7), ("u4_106prb_4rx_tdlc", 0.2)]
)
def test_independent_generators_slots_have_our_pilots_and_give_their_cfos(tmp_path, name, prototype_hz):
    path = Path(os.environ.get("CFOLAB_CAPTURES", "none")) / "nr" / f"{name}.npz"
    if not path.is_file():
        pytest.skip("CFOLAB_CAPTURES does not name a folder with the NR slots")
    slot = np.load(path)
    fft, pusch = int(slot["nfft"]), replace(SLOT, prbs=slot["pilots"].shape[-1] // 12)
    assert_allclose(pusch.dmrs(), slot["pilots"], atol=1e-6)
    assert np.array_equal(pusch.symbol_starts(fft), slot["symbol_starts"])

    taps = pusch.prefixes(fft).min()
    starts = pusch.symbol_starts(fft)[pusch.dmrs_symbols] - taps // 8
    direct = cfolab.estimate_symbols(slot["samples"], pusch.pilots(fft), starts, taps)
    keys = f"subcarrier_spacing_khz: 30\nprbs: {pusch.prbs}\nports: [0, 1, 2, 3]\nscrambling_id: 1\n"
    (tmp_path / "slot.yaml").write_text(keys + "carrier_frequency_hz: 0\n")
    found = cfolab.estimate_recording(slot["samples"], tmp_path / "slot.yaml", sample_rate=float(slot["sample_rate"]))
    assert direct.resolved.all() and found.trusted.tolist() == [[True] * 4] and not found.warnings
    for cfo in (direct.cfo, found.cfo[0]):
        assert np.sqrt(np.mean((30e3 * cfo - slot["cfo_hz"]) ** 2)) <= 1.5 * prototype_hz + 0.5
