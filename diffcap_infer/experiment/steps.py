"""Points of tracks, reduced to a spectrum of their steps.

With localisation error s and blur R, consecutive steps have the variance 2 D dt (1 - 2R) + 2 s²
and the covariance 2 D dt R - s². A sine transform turns a run of n steps into independent modes of
variance 2 D dt (1 - 2 R u) + 2 s² u, with u = 1 - cos(pi j / (n + 1)). That is linear in u, so
pooling modes of like u biases nothing. A missed frame ends one run and starts the next.

With x and y, a step's square is its square along the filament plus its square across, and across
there is only localisation error. So the squares of x and y are added and the error is counted
twice. On average this equals projecting onto the filament's true local axis. An axis fitted to the
track would line up with the noise too, and inflate D.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import dst
from scipy.special import gammainc

from diffcap_infer.experiment.molecules import Camera, Spectrum, Tracks

BANDS = 12
MAX_LAG = 10
# Slow motion shows only at low frequencies, so the bands are narrowest there.
_EDGES = 1 - np.cos(np.pi * np.geomspace(0.015, 1, BANDS)[:-1])
_REWEIGHTINGS = 20
_NO_WIDTH_UM = 1e-3


@dataclass(frozen=True, eq=False)
class Points:
    """Sorted by track, and then by frame."""

    track: np.ndarray
    """Integers from 0 up, with none left out. Shape (points,)."""
    frame: np.ndarray
    position: np.ndarray
    """In µm, with the shape (points, 1) along the filament or (points, 2) in the image."""

    @cached_property
    def first(self) -> np.ndarray:
        """The index of each track's first point."""
        return np.flatnonzero(np.diff(self.track, prepend=-1))

    @property
    def last(self) -> np.ndarray:
        return np.r_[self.first[1:], len(self.track)] - 1

    @property
    def lengths(self) -> np.ndarray:
        """In frames from first to last, with the missed ones."""
        return self.frame[self.last] - self.frame[self.first] + 1

    @property
    def missed(self) -> float:
        """The share of the frames inside tracks that hold no point."""
        inside = np.maximum(self.lengths - 2, 0).sum()
        return float((self.lengths.sum() - len(self.track)) / max(inside, 1))

    @cached_property
    def step_starts(self) -> np.ndarray:
        """The points whose track goes on in the very next frame."""
        return np.flatnonzero((np.diff(self.track) == 0) & (np.diff(self.frame) == 1))

    def of_tracks(self, kept: np.ndarray) -> "Points":
        rows = kept[self.track]
        return Points(
            (np.cumsum(kept) - 1)[self.track[rows]], self.frame[rows], self.position[rows]
        )


class StepFit(NamedTuple):
    """The likeliest values, which are free to be negative."""

    diffusion: float
    """D, in µm²/s."""
    diffusion_error: float
    noise: float
    """The square of the localisation error, in µm²."""


def reduce_tracks(points: Points, camera: Camera, source: str = "", reading: str = "") -> Tracks:
    """At least one step must be longer than zero."""
    starts, count = points.step_starts, len(points.first)
    steps, track = points.position[starts + 1] - points.position[starts], points.track[starts]
    axes = 2 if _has_width(steps, track) else 1
    power, u, end_share = _modes(steps, points)
    each = _per_diffusion(u, end_share, camera), 2 * axes * u

    band = np.searchsorted(_EDGES, u)
    modes = np.bincount(band, minlength=BANDS)
    mean_power, per_diffusion, per_noise = (
        np.where(modes > 0, np.bincount(band, x, BANDS) / np.maximum(modes, 1), 1.0)
        for x in (power, *each)
    )
    # Positions rounded to whole pixels can leave a sparse band with no power at all.
    mean_power = np.maximum(mean_power, 1e-6 * power.mean())
    weights = per_diffusion, per_noise
    fit = fit_steps(Spectrum(mean_power, modes * 1.0, *weights))
    spectrum = Spectrum(mean_power, modes * _freedom(*_parts(fit, *weights), axes), *weights)
    rank = _mobility_rank(power, track, *_parts(fit, *each), axes)
    lags, msd, msd_error = _msd(points)
    product, product_error = _persistence(steps, track, count)
    return Tracks(
        camera=camera,
        count=count,
        steps=len(steps),
        axes=axes,
        spectrum=spectrum,
        lag_s=lags * camera.frame_s,
        msd=msd,
        msd_error=msd_error,
        mobility_rank=rank.astype(np.float32),
        speed_squared=product / camera.frame_s**2,
        speed_squared_error=product_error / camera.frame_s**2,
        source=source,
        reading=reading,
    )


def fit_steps(spectrum: Spectrum) -> StepFit:
    """The maximum of the steps' likelihood, by reweighted least squares."""
    used = spectrum.freedom > 0
    power, freedom = spectrum.power[used], spectrum.freedom[used]
    design = np.column_stack([spectrum.per_diffusion, spectrum.per_noise])[used]
    if len(power) < 2:
        return StepFit(float(power[0] / design[0, 0]), np.inf, 0.0)
    expected = np.full(len(power), np.average(power, weights=freedom))
    for _ in range(_REWEIGHTINGS):
        weight = np.sqrt(freedom / 2) / expected
        solver = np.linalg.pinv(design * weight[:, None])
        best = solver @ (power * weight)
        expected = np.maximum(design @ best, design @ np.maximum(best, 0) / 4)
    return StepFit(float(best[0]), float(np.linalg.norm(solver[0])), float(best[1]))


def _per_diffusion(u: np.ndarray, end_share: np.ndarray, camera: Camera) -> np.ndarray:
    # A molecule lands or leaves during an exposure, and shows if it is there for half of it. That
    # pulls a track's end points inwards, and would lower D by 2% for tracks of five frames.
    unlit = camera.exposure_s**2 / (24 * camera.frame_s)
    return 2 * camera.frame_s * (1 - 2 * camera.blur * u) - 2 * unlit * end_share


def _parts(
    fit: StepFit, per_diffusion: np.ndarray, per_noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The expected power from motion, and from localisation error."""
    least = 1e-9 * abs(fit.noise)
    return per_diffusion * max(fit.diffusion, least), per_noise * max(fit.noise, 0.0)


def _freedom(motion: np.ndarray, noise: np.ndarray, axes: int) -> np.ndarray:
    """Of one mode, by Satterthwaite's rule: 1 if all its power is along the filament, up to 2."""
    across = noise * (axes - 1) / axes
    return (motion + noise) ** 2 / ((motion + noise - across) ** 2 + across**2)


def _has_width(steps: np.ndarray, track: np.ndarray) -> bool:
    """Whether x and y hold two errors. They hold one if the points were put on straight lines."""
    if steps.shape[1] == 1:
        return False
    x, y = steps.T
    xx, yy, xy = (np.bincount(track, product) for product in (x * x, y * y, x * y))
    across = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
    return bool(across.sum() > _NO_WIDTH_UM**2 * len(steps))


def _modes(steps: np.ndarray, points: Points) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each mode's power, its u, and its share of the track's first and last steps.

    A run's modes take the places of its steps.
    """
    starts = points.step_starts
    begins = np.flatnonzero(np.diff(starts, prepend=-2) > 1)
    lengths = np.diff(begins, append=len(starts))
    ends = 1.0 * np.isin(starts[begins], points.first) + np.isin(
        starts[begins] + lengths, points.last
    )
    power, u, end_share = np.empty((3, len(steps)))
    for n in np.unique(lengths):
        index, angle = (
            begins[lengths == n, None] + np.arange(n),
            np.pi * np.arange(1, n + 1) / (n + 1),
        )
        power[index] = (dst(steps[index], type=1, norm="ortho", axis=1) ** 2).sum(axis=2)
        u[index] = 1 - np.cos(angle)
        end_share[index] = ends[lengths == n, None] * 2 / (n + 1) * np.sin(angle) ** 2
    return power, u, end_share


def _mobility_rank(
    power: np.ndarray, track: np.ndarray, motion: np.ndarray, noise: np.ndarray, axes: int
) -> np.ndarray:
    # Modes count by how much of their power is motion, since only those tell stuck from mobile.
    weight = (motion / (motion + noise)) ** 2
    score, mean, variance = (
        np.bincount(track, terms)[np.unique(track)]
        for terms in (
            weight * power / (motion + noise),
            weight,
            2 * weight**2 / _freedom(motion, noise, axes),
        )
    )
    return gammainc(mean**2 / variance, score * mean / variance)


def _mean_over_tracks(sums: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """A pooled mean, and its standard error with tracks as the independent units."""
    tracks, total = np.count_nonzero(counts), max(counts.sum(), 1)
    mean = sums.sum() / total
    scatter = ((sums - mean * counts) ** 2).sum() * tracks / (tracks - 1) if tracks > 1 else np.nan
    return float(mean), float(np.sqrt(scatter) / total)


def _msd(points: Points) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    size = len(points.first) * MAX_LAG
    sums, counts = np.zeros(size), np.zeros(size)
    for ahead in range(1, MAX_LAG + 1):
        lag = points.frame[ahead:] - points.frame[:-ahead]
        paired = (points.track[ahead:] == points.track[:-ahead]) & (lag <= MAX_LAG)
        moved = points.position[ahead:] - points.position[:-ahead]
        cell = (points.track[ahead:] * MAX_LAG + lag - 1)[paired]
        sums += np.bincount(cell, np.einsum("ij,ij->i", moved, moved)[paired], size)
        counts += np.bincount(cell, minlength=size)
    lags = [lag for lag in range(MAX_LAG) if counts[lag::MAX_LAG].any()]
    means = np.array([_mean_over_tracks(sums[i::MAX_LAG], counts[i::MAX_LAG]) for i in lags])
    return np.array(lags) + 1, means[:, 0], means[:, 1]


def _persistence(steps: np.ndarray, track: np.ndarray, count: int) -> tuple[float, float]:
    """The mean product of steps that share no frame, which neither blur nor noise correlates."""
    sums, counts = np.zeros(count), np.zeros(count)
    for ahead in range(2, MAX_LAG + 1):
        paired = track[ahead:] == track[:-ahead]
        products = np.einsum("ij,ij->i", steps[ahead:], steps[:-ahead])
        sums += np.bincount(track[ahead:], products * paired, count)
        counts += np.bincount(track[ahead:], paired, count)
    return _mean_over_tracks(sums, counts)
