"""Finding the modulation when none is given."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .constellation import Constellation, apsk_variants, ask, cross_qam, psk, qam
from .model import FittedModel, LockVerdict, Model, shows_points

_QAM_SIZES = (4, 16, 64, 256, 1024, 4096)
_ASK_SIZES = (2, 4, 8, 16, 32, 64)
# With a DC to find, each size costs many fits, and direct detection uses no more levels.
_INTENSITY_SIZES = (2, 4, 8, 16)
_APSKS = (
    "16apsk",
    "8+8apsk",
    "32apsk",
    "4+8+4+16apsk",
    "64apsk",
    "8+16+20+20apsk",
    "4+12+20+28apsk",
)

# Heavy tails put a little probability beyond any grid; real points put more.
_LEAST_OUTER_SHARE = 0.005
# A distribution that is flat and then drops to almost nothing comes from tails, not shaping.
_LEAST_SHARE_BEYOND_FLAT = 0.03
# In nats: by how much another modulation must explain the symbols better.
_CLEAR_LEAD = 10
# In nats below the mean: about the density at the distance from which a symbol is an outlier.
_OUTLIER_COST = 15
# The shapes off the grid are first tried on this many symbols, and the best few on all.
_SAMPLE, _SHORTLIST = 2048, 2
# In nats a symbol: more than uneven noise, or radii that are a little off, can account for.
_FAR_BETTER = 0.1
# Without noise, a line has 1 and the rectangle of 8-QAM 2/3.
_FLATNESS_OF_A_LINE, _FLATNESS_OF_A_RECTANGLE = 0.6, 0.4
_SMOOTH = "maxwell-boltzmann"


class Fit(Protocol):
    def __call__(
        self,
        rx: NDArray[np.complex64],
        points: Constellation,
        shaping: str,
        start: Model | None = None,
    ) -> FittedModel: ...


def infer_modulation(
    rx: NDArray[np.complex64], fit: Fit, shaping: str, dc: bool = False
) -> FittedModel:
    """The fit of the simplest built-in constellation that explains ``rx``."""
    flatness = _flatness(rx)
    if flatness > _FLATNESS_OF_A_RECTANGLE:
        rectangle = fit(rx, Constellation.named("8qam"), shaping)
        if rectangle.locked:
            return rectangle
    sizes = _INTENSITY_SIZES if dc else _ASK_SIZES
    grids = map(ask, sizes) if flatness > _FLATNESS_OF_A_LINE else map(qam, _QAM_SIZES)
    fits: list[FittedModel] = []
    best = None
    for points in grids:
        fits.append(fit(rx, points, shaping))
        # Even without lock: a larger grid would only explain odd noise away.
        if shows_points(fits[-1]) and (best is None or _explains_more(fits[-1], best)):
            best = fits[-1]
        elif best is not None and best.locked and (shows_points(fits[-1]) or best is not fits[-2]):
            break

    rivals = list(_other_shapes(rx, fit, best)) if flatness <= _FLATNESS_OF_A_RECTANGLE else []
    rival = max((own for own in rivals if own.locked), key=_score, default=None)
    if rival and (not best or _beats(rival, best, fit(rx, best.constellation, _SMOOTH, best))):
        best = fit(rx, rival.constellation, shaping, rival)
    likeliest = max(fits + rivals, key=_score)
    if not best:
        # A middle size's failure explains the most, unless another size has found points.
        return likeliest if likeliest.lock_verdict is LockVerdict.UNLIKE_NOISE else fits[2]
    is_outdone = _score(likeliest) > _score(best) + _FAR_BETTER * best.symbols
    return likeliest if is_outdone and not likeliest.locked else best


def _score(model: FittedModel) -> float:
    """The log-likelihood of all symbols, less what learning each probability gains by chance."""
    if not model.symbols:
        return -np.inf
    total = model.log_likelihood * (model.symbols + model.outliers) - _OUTLIER_COST * model.outliers
    return total - (len(model.constellation) if model.nu is None else 0)


def _beats(rival: FittedModel, *others: FittedModel) -> bool:
    return _score(rival) > max(map(_score, others)) + _CLEAR_LEAD


def _like(model: Model, points: Constellation) -> Model:
    return Model(points, model.mean_gain, np.mean(model.noise_variance))


def _other_shapes(
    rx: NDArray[np.complex64], fit: Fit, grid: FittedModel | None
) -> Iterator[FittedModel]:
    # The square that holds a cross has found its gain already, if anything can.
    if grid and len(grid.constellation) >= 64:
        cross = cross_qam(len(grid.constellation) // 2)
        yield fit(rx, cross, _SMOOTH, _like(grid, cross))

    # Rings are fitted as uniform. Otherwise an APSK that uses one ring would fit PSK too.
    sample = rx[np.isfinite(rx) & (rx != 0)][:_SAMPLE]
    families = [[psk(size)] for size in (8, 16, 32)] + [[Constellation.named("8qam-star")]]
    families += map(apsk_variants, _APSKS)
    trials = [(fit(sample, shapes[0], "uniform"), shapes) for shapes in families]
    trials.sort(key=lambda trial: -_score(trial[0]))
    bar = _score(fit(sample, grid.constellation, _SMOOTH, grid)) if grid else -np.inf
    for first, shapes in trials[:_SHORTLIST]:
        if _score(first) > bar - _FAR_BETTER * len(sample):
            yield from (fit(rx, shape, "uniform", _like(first, shape)) for shape in shapes)


def _flatness(rx: NDArray[np.complex64]) -> float:
    """0 for a round cloud, and 1 for a line."""
    values = rx[np.isfinite(rx) & (rx != 0)][:100_000].astype(np.complex128)
    if not values.size:
        return 0
    values = values[abs(values) <= 3 * np.quantile(abs(values), 0.9)]
    return float(abs(np.sum(values**2)) / np.sum(abs(values) ** 2))


def _explains_more(larger: FittedModel, smaller: FittedModel) -> bool:
    if abs(abs(larger.mean_gain / smaller.mean_gain) - 1) > 0.1:
        return (larger.log_likelihood - smaller.log_likelihood) * larger.symbols > 10
    points, edge = larger.constellation.points, smaller.constellation.points.real.max()
    outer_share = larger.pmf[np.maximum(abs(points.real), abs(points.imag)) > edge].sum()
    if larger.dc and larger.constellation.is_real:
        # With a constant of its own, the smaller one may lie on any of the levels.
        run = np.ones(len(smaller.constellation))
        outer_share = 1 - np.convolve(larger.pmf[np.argsort(points.real)], run).max()
    is_flat = smaller.entropy > smaller.constellation.bits_per_symbol - 0.05
    least = _LEAST_SHARE_BEYOND_FLAT if is_flat else _LEAST_OUTER_SHARE
    return bool(outer_share > max(least, 5 / larger.symbols))
