"""Signs in the single-molecule data that the model does not describe them, each with its remedy."""

from collections.abc import Iterable

import numpy as np
from scipy.special import bdtrc, chdtrc, stdtr, xlogy

from diffcap_infer.experiment.molecules import Dwells, Molecules, Tracks, measured_alike
from diffcap_infer.experiment.steps import fit_steps
from diffcap_infer.messages import Notice

_FALSE_ALARM = 0.002
"""For each test."""
_SURE_SD = 3.0
# With thousands of molecules, departures too small to matter are significant.
_LEAST_RATE_RATIO = 1.25
_LEAST_DRIFT_SHARE = 0.02
_STUCK_RANK = 0.01
_LEAST_STUCK_SHARE = 0.01
_AGE_SHARES = (0.2, 0.5, 0.8, 0.95)
_LEAST_ENDINGS = 5


def check_molecules(molecules: Molecules) -> list[Notice]:
    """These need no fit, so they can be shown before sampling."""
    found: list[Notice | None] = []
    if tracks := molecules.tracks:
        found += [_too_slow(tracks) or _stuck(tracks), _directed(tracks)]
    for dwells, place, rate in (
        (molecules.lattice_dwells, "on the lattice", "omega_off"),
        (molecules.tip_dwells, "at the tip", "k_off"),
    ):
        if dwells:
            found += [_not_exponential(dwells, place, rate), _outlast_dye(dwells, place, rate)]
    return [notice for notice in found if notice]


def used_again(own: Molecules, others: Iterable[Molecules | None]) -> list[Notice]:
    rates = sorted({rate for other in others for rate in measured_alike(own, other)})
    message = (
        f"Several proteins were given the same single molecules for {', '.join(rates)}, so they "
        "cannot be compared in those. Unless the curves are of one protein, give each a config of "
        "its own, with --config PROTEIN=FILE."
    )
    return [Notice("molecules_shared", message)] if rates else []


def _too_slow(tracks: Tracks) -> Notice | None:
    diffusion, error, noise = fit_steps(tracks.spectrum)
    usual_s = tracks.camera.frame_s * tracks.steps / tracks.count
    if diffusion > _SURE_SD * error and 2 * diffusion * usual_s > noise:
        return None
    return Notice(
        "diffusion_unresolved",
        f"The tracks hardly tell motion from localisation error (D = {diffusion:.2g} ± {error:.2g} "
        f"µm²/s, beside an error of {1000 * max(noise, 0) ** 0.5:.0f} nm). Read epsilon and D as "
        "upper limits, since drift or a swaying filament would look the same. Record more or "
        "longer tracks, with a longer frame_s.",
    )


def _stuck(tracks: Tracks) -> Notice | None:
    count = len(tracks.mobility_rank)
    still = int((tracks.mobility_rank < _STUCK_RANK).sum())
    if (
        still <= (_STUCK_RANK + _LEAST_STUCK_SHARE) * count
        or bdtrc(still - 1, count, _STUCK_RANK) > _FALSE_ALARM
    ):
        return None
    return Notice(
        "stuck_molecules",
        f"{still:,} of {count:,} tracks move far less than the rest, where one D would give about "
        f"{_STUCK_RANK * count:.2g} such tracks. Molecules stuck to the glass, or sitting at the "
        "tip, make D too low and the lattice dwell too long. Remove those tracks, and end each "
        "track where it reaches the tip, with 1 in a column 'censored'.",
    )


def _directed(tracks: Tracks) -> Notice | None:
    squared, error = tracks.speed_squared, tracks.speed_squared_error
    if not error > 0 or stdtr(tracks.count - 1, -squared / error) > _FALSE_ALARM:
        return None
    diffusion = fit_steps(tracks.spectrum).diffusion
    if squared * tracks.camera.frame_s < _LEAST_DRIFT_SHARE * diffusion:
        return None
    return Notice(
        "directed_motion",
        f"The tracks keep their direction, as if they moved at about {squared**0.5:.2g} µm/s. The "
        "model has no directed motion, so D is too high. Correct for stage drift, and remove "
        "molecules that ride on a growing tip. A motor protein needs another model.",
    )


def _not_exponential(dwells: Dwells, place: str, rate: str) -> Notice | None:
    """A likelihood-ratio test that visits of every age end with the same chance."""
    shortest, frame_s = dwells.camera.shortest_frames, dwells.camera.frame_s
    if dwells.endings < 2 * _LEAST_ENDINGS or dwells.endings == dwells.chances:
        return None
    chance = dwells.endings / dwells.chances
    # The shortest length is a class of its own if it can be, since overlooked visits show there.
    shares = [chance, *_AGE_SHARES]
    edges = [0]
    for edge in np.unique(np.maximum(np.round(np.log1p(-np.array(shares)) / np.log1p(-chance)), 1)):
        left = (1 - chance) ** np.array([edges[-1], edge]) * dwells.endings
        if min(left[0] - left[1], left[1]) >= _LEAST_ENDINGS:
            edges.append(int(edge))
    age, low, high = dwells.frames[:, None] - shortest, np.array(edges), np.r_[edges[1:], np.inf]
    endings = dwells.ended @ ((age >= low) & (age < high))
    chances = (dwells.ended + dwells.censored) @ (np.clip(age, low, high) - low) + endings
    endings, chances = endings[chances > 0], chances[chances > 0]
    if len(chances) < 2:
        return None
    ratios, going_on = endings / chances / chance, chances - endings
    deviance = 2 * (xlogy(endings, ratios) + xlogy(going_on, going_on / chances / (1 - chance)))
    even = ratios.max() < _LEAST_RATE_RATIO * ratios.min()
    if even or chdtrc(len(chances) - 1, deviance.sum()) > _FALSE_ALARM:
        return None
    remedy = (
        "Short visits are too rare. If they are easily overlooked, raise shortest_frames "
        f"(now {shortest}, or {shortest * frame_s:g} s). Spots with several dyes do this too."
        if ratios[0] < 1 and ratios[0] < ratios[-1]
        else "Some last far longer than the rest. Remove stuck molecules and aggregates, and raise "
        "shortest_frames if the briefest are noise or molecules that only pass by."
    )
    return Notice(
        "dwells_not_exponential",
        f"The dwell times {place} are not one exponential, so {rate} is an average whose interval "
        f"is too narrow. {remedy}",
    )


def _outlast_dye(dwells: Dwells, place: str, rate: str) -> Notice | None:
    ending, error = dwells.ending_rate()
    bleaching, bleaching_error = dwells.camera.bleaching
    if not bleaching or not ending - bleaching < 2 * np.hypot(error, bleaching_error) < np.inf:
        return None
    return Notice(
        "bleaching_dominates",
        f"Visits {place} end at {ending:.2g} ± {error:.2g} 1/s, which bleaching at {bleaching:g} "
        f"1/s could explain alone, so they only put an upper limit on {rate}. Check "
        "bleaching_per_s, or record with less light or a longer frame_s.",
    )
