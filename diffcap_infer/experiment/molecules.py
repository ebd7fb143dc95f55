"""Single molecules, reduced to what a fit and its figures need."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from diffcap_infer.experiment.filament import Filament
from diffcap_infer.messages import Notice


@dataclass(frozen=True)
class Camera:
    frame_s: float
    """From the start of one frame to the start of the next."""
    exposure_s: float
    shortest_frames: int
    """The shortest visit that counts, from its first frame to its last, both included."""
    bleaching_per_s: float = 0.0
    bleaching_error: float = 0.0
    """The standard error of `bleaching_per_s`; zero if that is exact."""
    missed: float = 0.0
    """The chance that a bound molecule goes unseen in a frame."""

    @property
    def blur(self) -> float:
        """The motion blur coefficient R of a shutter that is open for the whole exposure."""
        return self.exposure_s / (6 * self.frame_s)

    @property
    def bleaching(self) -> tuple[float, float]:
        return self.bleaching_per_s, self.bleaching_error


@dataclass(frozen=True, eq=False)
class Dwells:
    """A histogram of visits, on the lattice or at the tip. Arrays have the shape (lengths,)."""

    camera: Camera
    frames: np.ndarray
    """The distinct lengths, rising, from `camera.shortest_frames` up."""
    ended: np.ndarray
    """How many visits of each length were seen to end."""
    censored: np.ndarray
    """How many were still going when the observation stopped."""
    source: str = ""
    reading: str = ""
    """One line on how the source was read."""

    @classmethod
    def of(
        cls,
        frames: np.ndarray,
        censored: np.ndarray,
        camera: Camera,
        source: str = "",
        reading: str = "",
    ) -> Self:
        """From each visit's length and whether it was cut off. Those too short are left out."""
        counted = frames >= camera.shortest_frames
        lengths, index = np.unique(frames[counted].astype(np.int64), return_inverse=True)
        every = np.bincount(index, minlength=len(lengths))
        cut = np.bincount(index[censored[counted]], minlength=len(lengths))
        return cls(camera, lengths, every - cut, cut, source, reading)

    @property
    def count(self) -> int:
        return int(self.ended.sum() + self.censored.sum())

    @property
    def endings(self) -> int:
        return int(self.ended.sum())

    @property
    def chances(self) -> int:
        """The frame intervals in which a counted visit was watched and could have ended."""
        survived = (self.frames - self.camera.shortest_frames) * (self.ended + self.censored)
        return int(survived.sum()) + self.endings

    def ending_rate(self) -> tuple[float, float]:
        """The likeliest rate of leaving plus bleaching, and its standard error, in 1/s."""
        return ending_rate(self.endings, self.chances, self.camera.frame_s)

    def survival(self) -> tuple[np.ndarray, np.ndarray]:
        """Times beyond the shortest visit (s), and the share of visits that last that long.

        This is the Kaplan-Meier estimate. One exponential gives exp(-ending rate * time).
        """
        every = self.ended + self.censored
        # A visit cut off in some frame had no chance to be seen ending after that frame.
        watched = every[::-1].cumsum()[::-1] - self.censored
        share = np.cumprod(1 - self.ended / np.maximum(watched, 1))
        time = (self.frames + 1 - self.camera.shortest_frames) * self.camera.frame_s
        return np.r_[0.0, time[watched > 0]], np.r_[1.0, share[watched > 0]]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The mean square of the steps in bands of frequency. Arrays have the shape (bands,).

    An empty band has no freedom, and harmless values elsewhere.
    """

    power: np.ndarray
    """In µm²."""
    freedom: np.ndarray
    """The degrees of freedom of each mean."""
    per_diffusion: np.ndarray
    """The expected power is per_diffusion * D + per_noise * (localisation error)²."""
    per_noise: np.ndarray


@dataclass(frozen=True, eq=False)
class Tracks:
    """Steps along the lattice. Only `spectrum` is fitted; the rest serves checks and figures."""

    camera: Camera
    count: int
    steps: int
    """Between consecutive frames."""
    axes: int
    """The coordinates that carry localisation error: 1 for positions along the filament, else 2."""
    spectrum: Spectrum
    lag_s: np.ndarray
    msd: np.ndarray
    """The mean squared displacement at each lag, in µm²."""
    msd_error: np.ndarray
    """NaN where a single track reaches the lag."""
    mobility_rank: np.ndarray
    """For each track, the chance that one as long moves less. Uniform if all share one D."""
    speed_squared: float
    """The mean square of the tracks' steady velocities, in µm²/s²; zero on average without any."""
    speed_squared_error: float
    source: str = ""
    reading: str = ""

    def expected_msd(self, diffusion: Any, localisation_um: Any) -> Any:
        """At `lag_s`, for D in µm²/s. The arguments broadcast against (lags,)."""
        moving = 2 * diffusion * (self.lag_s - self.camera.exposure_s / 3)
        return moving + 2 * self.axes * localisation_um**2


@dataclass(frozen=True)
class Count:
    """Visits that began during a movie: landings on the lattice, or arrivals at the tip."""

    camera: Camera
    count: int
    concentration: float
    """Of all the protein, labelled or not, in nM."""
    sites: float
    """The lattice sites or the tip sites that were watched, over all protofilaments."""
    duration_s: float
    labelled_fraction: float = 1.0
    reading: str = ""

    @property
    def exposure(self) -> float:
        """Site-seconds in which a visit could begin and be counted, times the labelled share."""
        # A visit in the first frame was not seen to begin, and a late one is cut too short.
        open_s = self.duration_s - self.camera.shortest_frames * self.camera.frame_s
        return self.sites * open_s * self.labelled_fraction


@dataclass(frozen=True, eq=False)
class Molecules:
    """All that was seen of one protein's single molecules."""

    tracks: Tracks | None = None
    lattice_dwells: Dwells | None = None
    """From their own table, or else the lengths of the tracks."""
    tip_dwells: Dwells | None = None
    landings: Count | None = None
    tip_arrivals: Count | None = None
    notices: tuple[Notice, ...] = ()

    @property
    def observed(self) -> dict[str, Tracks | Dwells | Count]:
        """The parts that are there, by name."""
        return {name: part for name in MEASURES if (part := getattr(self, name)) is not None}

    @property
    def bleachings(self) -> tuple[tuple[float, float], ...]:
        """The distinct bleaching rates with their errors. Parts that state the same share it."""
        timed = (part for name, part in self.observed.items() if name != "tracks")
        return tuple(dict.fromkeys(part.camera.bleaching for part in timed))


MEASURES = {
    "tracks": "epsilon",
    "lattice_dwells": "omega_off",
    "tip_dwells": "k_off",
    "landings": "omega_on",
    "tip_arrivals": "k_on",
}
"""The rate that each part is chiefly about. Arrivals bear on k_on only with the other four."""


def measured_by(molecules: Molecules | None) -> set[str]:
    """The rates that these observations are about."""
    return {MEASURES[name] for name in molecules.observed} if molecules else set()


def measured_alike(one: Molecules | None, other: Molecules | None) -> set[str]:
    """The rates for which two proteins were given the very same observations."""
    if not (one and other):
        return set()
    return {
        MEASURES[name]
        for name, part in one.observed.items()
        if name in other.observed and np.array_equal(_data(part), _data(other.observed[name]))
    }


def _data(part: Tracks | Dwells | Count) -> Any:
    if isinstance(part, Count):
        return part.count, part.concentration, part.exposure
    return part.msd if isinstance(part, Tracks) else (part.frames, part.ended, part.censored)


def protofilaments_of(filament: Filament) -> int:
    """13 for a microtubule, and 2 for actin."""
    return round(filament.spacing_nm / filament.rise_nm)


def ending_rate(endings: float, chances: float, frame_s: float) -> tuple[float, float]:
    """The likeliest rate and its standard error, if so many frame intervals saw an ending."""
    if endings == chances:
        return np.inf, np.inf
    error = np.sqrt(endings / chances / (chances - endings))
    return float(-np.log1p(-endings / chances) / frame_s), float(error / frame_s)
