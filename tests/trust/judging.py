"""Whether a lock is wrong, by the transmitted symbols. Each judge raises `WrongLock` if so."""

from itertools import pairwise

import numpy as np
from gnuradio import pas
from scipy import ndimage, signal

from .case import noise

SNR_TOLERANCE_DB, RATE_TOLERANCE, ERROR_BARS = 0.7, 0.01, 3
# Single precision resolves no higher SNR, so all from here on are alike.
HIGHEST_SNR_DB = 80
# So many symbols that were not sent may be marked as locked, at the edges of disturbances.
MOST_STRAYS = 256
# The share of symbols that may lack a point, as the rarest do where the grid is inferred.
MOST_UNPLACED = 0.01
# Recovered symbols are compared in blocks of this length. Fewer cannot be placed by correlation.
BLOCK = 48
# So many recovered symbols next to a disturbance or an end are not rated: filters smear it.
EDGE = 32


class WrongLock(Exception):
    """Its arguments are the criterion (symbols, snr or rate) and the numbers."""


def gain_of(rx, sent):
    return np.vdot(sent, rx) / np.vdot(sent, sent)


def nearest(points, values):
    return abs(values[:, None] - points.points).argmin(axis=1)


def labels_for(sent, true_points, told, gain):
    """The labels that a receiver gives to what was sent, if it sees that at this gain."""
    values, places, counts = np.unique(sent, return_inverse=True, return_counts=True)
    labels = nearest(told, gain * values)
    taken = told.points[labels]
    scale = gain_of(taken[places], sent)
    least = abs(told.points).min()
    step = np.sort(abs(told.points - told.points[abs(told.points).argmin()]))[1]
    unplaced = counts[abs(taken - scale * values) > 0.2 * step].sum() / len(sent)
    # Of all ways to lay one grid on another, only that on the innermost points is right.
    size = abs(scale) * abs(true_points.points).min() / least
    if unplaced > MOST_UNPLACED or abs(size - 1) > 0.2:
        raise WrongLock("symbols", f"{unplaced:.0%} on other points, at {size:.2f} times the size")
    return labels[places]


def data_aided_snr_db(rx, sent, is_real, per_point=False):
    gain = gain_of(rx, sent)
    rx, means, freedom = rx / gain, sent, len(rx)
    if per_point:
        places = np.unique(sent, return_inverse=True)[1]
        sums = np.bincount(places, rx.real) + 1j * np.bincount(places, rx.imag)
        means = (sums / np.bincount(places))[places]
        # Each point's own mean takes in one symbol's worth of the noise.
        freedom = max(len(rx) - places.max(), 1)
    errors = (rx - means).real if is_real else rx - means
    return 10 * np.log10(np.mean(abs(means) ** 2) / max(np.sum(abs(errors) ** 2) / freedom, 1e-30))


def check_figures(snr_db, true_snr_db, rate, error_bar, true_rate, true_error=0):
    """Returns the numbers, if they are right. A measured rate is true but for its own error."""
    numbers = {"snr_db": snr_db, "true_snr_db": true_snr_db}
    numbers |= {"rate": rate, "error_bar": error_bar, "true_rate": true_rate}
    words = (
        f"{snr_db:.2f} dB for {true_snr_db:.2f}; {rate:.4f} ± {error_bar:.4f} for {true_rate:.4f}"
    )
    if not abs(np.diff(np.minimum([snr_db, true_snr_db], HIGHEST_SNR_DB))) <= SNR_TOLERANCE_DB:
        raise WrongLock("snr", words)
    if not abs(rate - true_rate) <= max(
        RATE_TOLERANCE, ERROR_BARS * np.hypot(error_bar, true_error)
    ):
        raise WrongLock("rate", words)
    return {name: round(float(value), 5) for name, value in numbers.items()}


def truth(rx, labels, model, variance=None):
    """The SNR and the model's measured rate; neither better than this complex noise allows."""
    points = model.constellation
    sent = points.points[labels]
    snr_db = data_aided_snr_db(rx, sent, points.is_real, model.gain_model == "per-point")
    measured = pas.rates(rx, model, labels)
    rate = measured.abc_rate
    if variance is not None:
        limit_db = 10 * np.log10(np.mean(abs(sent) ** 2) * (1 + points.is_real) / variance.mean())
        # Less than this is the chance of the noise, and the measured rate is the better truth.
        if snr_db > limit_db + 0.2:
            labels, variance = np.resize(labels, 50_000), np.resize(variance, 50_000)
            ideal = points.points[labels] + noise(np.random.default_rng(0), 50_000, variance)
            best = pas.rates(ideal, pas.estimate_data_aided(ideal, labels, points), labels)
            rate = min(rate, best.abc_rate)
        snr_db = min(snr_db, limit_db)
    return snr_db, rate, measured.standard_error


def judge_model(case, model, part):
    """Of a locked fit to these equalised symbols."""
    rx, sent = case.rx[0, part].astype(complex), case.sent[0, part]
    points, centred = model.constellation, rx - getattr(model, "dc", 0)
    kept = np.isfinite(rx) & ~((rx == 0) & np.isnan(sent))
    # What the fit says that it has left out is not locked, as far as it really was disturbed.
    suspects = np.flatnonzero(kept & (case.hit[part] | np.isnan(sent)))
    if model.outliers and len(suspects):
        values = centred[suspects] / model.mean_gain
        distances = abs(values - points.points[nearest(points, values)])
        kept[suspects[np.argsort(-distances)[: model.outliers]]] = False
    rx, centred, sent, hit = rx[kept], centred[kept], sent[kept], case.hit[part][kept]
    stray = np.isnan(sent)
    if stray.sum() > min(MOST_STRAYS, len(sent) / 2) or not len(sent):
        raise WrongLock("symbols", f"{stray.sum()} of {len(sent)} were never sent")
    clean = ~stray & ~hit
    gain = gain_of(centred[clean], sent[clean]) / model.mean_gain
    labels = np.empty(len(rx), int)
    labels[~stray] = labels_for(sent[~stray], case.points, points, gain)
    labels[stray] = nearest(points, centred[stray] / model.mean_gain)
    per_point = model.gain_model == "per-point"
    snr_db = data_aided_snr_db(centred, points.points[labels], points.is_real, per_point)
    blind, measured = pas.rates(rx, model), pas.rates(rx, model, labels)
    return check_figures(
        model.snr_db,
        snr_db,
        blind.abc_rate,
        blind.standard_error,
        measured.abc_rate,
        measured.standard_error,
    )


def _placed(run, case):
    """The polarisation, the numbers and the values of the sent symbols that are most like these."""
    best = -1, None
    for row, sent in enumerate(case.sent):
        # No blind method sees whole symbols of skew between I and Q.
        skewed = (sent.real + 1j * np.roll(sent.imag, lag) for lag in (0, 1, -1))
        for values in (own for plain in skewed for own in (plain, plain.conj())):
            likeness = abs(signal.correlate(run, np.nan_to_num(values), method="fft"))
            if likeness.max() > best[0]:
                best = likeness.max(), (row, values, likeness.argmax() - len(sent) + 1)
    row, values, delay = best[1]
    numbers = np.arange(len(run)) - delay
    inside = (numbers >= 0) & (numbers < len(case))
    numbers = numbers.clip(0, len(case) - 1)
    return row, numbers, np.where(inside & ~case.hit[numbers], values[numbers], np.nan)


def _follows(run, sent):
    """Which symbols lie in blocks that look like what was sent."""
    starts = np.arange(0, len(run) - BLOCK + 1, BLOCK)
    there = ~np.isnan(sent)
    run, sent = run * there, np.nan_to_num(sent)
    sent = sent * gain_of(run, sent)
    cross, own, other = (
        np.add.reduceat((a * b.conj()).real, starts)
        for a, b in [(run, sent), (run, run), (sent, sent)]
    )
    return there & np.repeat(cross > 0.5 * np.sqrt(own * other), np.diff(starts, append=len(run)))


def recovered_streams(case, symbols, is_locked, jumps):
    """For each output: its locked symbols, their labels, and the channel's noise on each."""
    edges = np.unique([0, *jumps, *np.flatnonzero(np.diff(is_locked)) + 1, len(is_locked)])
    runs = [slice(a, b) for a, b in pairwise(edges) if is_locked[a] and b - a >= BLOCK]
    streams, sources = [], []
    for column in symbols.reshape(len(symbols), -1).T.astype(complex):
        if not np.isfinite(column[is_locked]).all():
            raise WrongLock("symbols", "some that are locked are not finite")
        parts, strays = [], 0
        for run in runs:
            row, numbers, sent = _placed(column[run], case)
            good = _follows(column[run], sent)
            strays += np.sum(~good & ~case.hit[numbers] & (column[run] != 0))
            good = ndimage.minimum_filter1d(good, 2 * EDGE + 1, mode="constant")
            if good.any():
                parts.append((column[run][good], sent[good], case.variance[numbers[good]]))
                sources.append((run.start, row))
        if strays > MOST_STRAYS or (strays and not parts):
            raise WrongLock("symbols", f"{strays} of {is_locked.sum()} are not those sent")
        for place, (rx, sent, variance) in enumerate(parts):
            labels = labels_for(sent, case.points, case.told, gain_of(rx, sent))
            scale = abs(gain_of(case.told.points[labels], sent))
            parts[place] = rx, labels, variance * scale**2
        if parts:
            streams.append([np.concatenate(arrays) for arrays in zip(*parts, strict=True)])
    if len(set(sources)) < len(sources):
        raise WrongLock("symbols", "both outputs are one polarisation")
    return streams


def judge_recovery(case, symbols, is_locked, jumps, rate_bias):
    """The figures are those that `estimate` and `rates` give for the locked symbols."""
    numbers = {}
    for rx, labels, variance in recovered_streams(case, symbols, is_locked, jumps):
        model = pas.estimate(rx, case.told)
        if not model.locked:
            # No figure is given then, but recovery must still not have made the points.
            aided = pas.estimate_data_aided(rx, labels, case.told)
            snr_db, rate, _ = truth(rx, labels, aided, variance)
            numbers = check_figures(aided.snr_db, snr_db, rate, 0, rate) | {"estimate_locks": False}
            continue
        sent = case.told.points[labels]
        labels = labels_for(sent, case.told, case.told, gain_of(rx, sent) / model.mean_gain)
        snr_db, *measured = truth(rx, labels, model, variance)
        blind = pas.rates(rx, model)
        error_bar = np.hypot(blind.standard_error, rate_bias / 2)
        numbers = check_figures(
            model.snr_db, snr_db, blind.abc_rate - rate_bias, error_bar, *measured
        )
    return numbers
