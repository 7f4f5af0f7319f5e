import itertools

import numpy as np
import pytest
from gnuradio import pas
from hypothesis import given, settings
from hypothesis import strategies as st
from link import reference_frame as reference
from link.support import random_bits
from scipy import stats

compositions = st.lists(st.integers(0, 6) | st.integers(0, 300), min_size=1, max_size=9).filter(sum)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(compositions, st.integers(0, 2**32), st.sampled_from([0, 0.02, 0.5, 0.98, 1]))
def test_any_input_comes_back_and_follows_the_written_rule(composition, seed, share_of_ones):
    matcher = pas.Matcher(composition)
    assert matcher.input_length == reference.input_length(composition)
    bits = np.random.default_rng(seed).random(matcher.input_length) < share_of_ones
    letters = matcher.match(bits)
    assert np.bincount(letters, minlength=len(composition)).tolist() == composition
    assert np.array_equal(letters, reference.match(bits, composition))
    (result,) = matcher.dematch(letters)
    assert result.ok and np.array_equal(result.bits, bits)


@pytest.mark.parametrize("composition", [(3, 1), (4, 4), (3, 2, 2), (2, 0, 3, 2), (7, 1)])
def test_exactly_the_sequences_that_some_input_gives_are_accepted(composition):
    matcher = pas.Matcher(composition)
    inputs = itertools.product([0, 1], repeat=matcher.input_length)
    given_by = {tuple(matcher.match(bits)): bits for bits in inputs}
    assert len(given_by) == 2**matcher.input_length
    sequences = list(itertools.product(range(len(composition)), repeat=sum(composition)))
    for sequence, result in zip(sequences, matcher.dematch(sequences), strict=True):
        assert result.ok == (sequence in given_by)
        assert tuple(result.bits) == given_by.get(sequence, ())


def test_a_letter_outside_the_alphabet_is_a_failure():
    assert not pas.Matcher([3, 1]).dematch([0, 0, 0, 200])[0].ok


@pytest.mark.parametrize(("length", "bound"), [(4, 2), (10_000, 8106)])
def test_the_input_length_is_a_bit_below_the_bound(length, bound):
    matcher = pas.Matcher.for_pmf([0.75, 0.25], length)
    assert matcher.composition == (3 * length // 4, length // 4)
    assert matcher.input_length == bound - 1


@pytest.mark.parametrize("composition", [(2**20 - 1, 1), (1, 2**20 - 1), (2**18,) * 4, (64,) * 256])
def test_the_largest_sizes_come_back(composition):
    matcher = pas.Matcher(composition)
    size = matcher.input_length
    bits = np.concatenate([np.zeros(size), np.ones(size), random_bits(size)])
    assert np.array_equal(
        np.concatenate([r.bits for r in matcher.dematch(matcher.match(bits))]), bits
    )


@pytest.mark.parametrize("entropy", [0.4, 1.5, 2.9])
def test_a_wanted_entropy_is_met_by_maxwell_boltzmann(entropy):
    counts = np.array(pas.Matcher.for_entropy(entropy, 8, 20_000).composition)
    assert stats.entropy(counts, base=2) == pytest.approx(entropy, abs=1e-3)
    energies = (2 * np.arange(8) + 1) ** 2
    weights = (counts[1] / counts[0]) ** ((energies - 1) / 8)
    assert counts == pytest.approx(weights / weights.sum() * 20_000, abs=4)


def test_a_wanted_rate_is_just_met():
    assert 15_000 <= pas.Matcher.for_rate(1.5, 4, 10_000).input_length <= 15_005


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pas.Matcher([]), "1 to 256 counts"),
        (lambda: pas.Matcher([3, -1]), "negative"),
        (lambda: pas.Matcher([2**20, 1]), "between 1 and 1048576"),
        (lambda: pas.Matcher([0.75, 0.25]), "whole number"),
        (lambda: pas.Matcher.for_pmf([0.5, 0.6], 10), "add up to 1"),
        (lambda: pas.Matcher.for_pmf([np.nan, 1], 10), "0 or more"),
        (lambda: pas.Matcher.for_entropy(2.1, 4, 100), "between 0 and 2 bit"),
        (lambda: pas.Matcher.for_rate(2, 4, 100), "carry 0 to 189 bits"),
        (lambda: pas.Matcher([4, 4]).match([1] * 7), "whole frames of 5"),
        (lambda: pas.Matcher([4, 4]).match([0, 1, 2, 0, 0]), "item 2 is 2"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
