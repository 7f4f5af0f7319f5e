from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import pas
from hypothesis import given, settings
from hypothesis import strategies as st
from simulation import channel, transmit, turned_towards

quick = settings(max_examples=40, derandomize=True, deadline=None, database=None)
constellations = st.sampled_from(
    [pas.qam(4), pas.qam(64), pas.ask(8), pas.cross_qam(32), pas.psk(8)]
)
seeds = st.integers(0, 2**32)


@quick
@given(constellations, st.floats(-15, 15), st.floats(0, 7), seeds)
def test_a_fit_follows_the_scale_and_phase_of_its_input(points, decades, phase, seed):
    rx = transmit(channel(points, 20), 4000, seed)[0]
    factor = 10**decades * np.exp(1j * phase)
    plain, moved = pas.estimate(rx, points), pas.estimate(rx * factor, points)
    assert turned_towards(moved, factor).gain / factor == pytest.approx(plain.gain, abs=5e-4)
    assert moved.snr_db == pytest.approx(plain.snr_db, abs=0.05)


@quick
@given(constellations, st.floats(-10, 70), st.lists(st.integers(0, 900)), st.booleans(), seeds)
def test_llrs_do_not_depend_on_how_the_input_is_cut(points, snr_db, cuts, exact, seed):
    model = channel(points, snr_db, np.random.default_rng(seed).dirichlet(np.ones(len(points))))
    rx, method = transmit(model, 900, seed)[0], "exact" if exact else "max-log"
    rx[::97] *= 1000
    parts = [pas.demap(part, model, method) for part in np.split(rx, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(parts), pas.demap(rx, model, method))


@quick
@given(
    constellations, st.lists(st.complex_numbers(width=64), min_size=1), st.floats(-60, 120), seeds
)
def test_rates_stay_within_their_bounds(points, rx, snr_db, seed):
    model = channel(points, snr_db)
    for labels in (None, np.random.default_rng(seed).integers(len(points), size=len(rx))):
        rates = pas.rates(rx, model, labels)
        assert 0 <= rates.abc_rate <= 1 and 0 <= rates.ber <= 1
        assert 0 <= rates.achievable_rate <= rates.entropy <= points.bits_per_symbol + 1e-9
        assert 0 <= rates.symbolwise_rate <= rates.entropy + 1e-6
        assert 0 <= rates.standard_error < np.inf and 0 <= rates.scale < np.inf


def test_threads_get_the_same_results_as_one():
    def analyse(seed):
        rx, labels = transmit(channel(pas.qam(64), 17), seed=seed)
        return pas.rates(rx, pas.estimate(rx, pas.qam(64)), labels)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(analyse, range(16))) == list(map(analyse, range(16)))
