"""The form's controls, and what each is called in words."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from diffcap_infer.experiment.filament import VELOCITY_UNITS


class Field(NamedTuple):
    """A menu if it has `choices`, from value to words, and otherwise a box to type in."""

    label: str
    hint: str = ""
    choices: Mapping[str, str] = MappingProxyType({})
    placeholder: str = ""


class Measurement(NamedTuple):
    label: str
    symbol: str
    units: tuple[str, ...]
    usual: bool = False
    """Whether it is shown without unfolding."""


_TIMES, _RATES, _ON_RATES = ("s", "ms", "min"), ("1/s", "1/min"), ("1/(nM s)", "1/(uM s)")
MEASUREMENTS = {
    "tip_dwell": Measurement("Dwell time at the tip", "1/k_off", _TIMES, True),
    "lattice_dwell": Measurement("Dwell time on the lattice", "1/omega_off", _TIMES, True),
    "D": Measurement("Diffusion coefficient", "D", ("um^2/s", "nm^2/s"), True),
    "omega_on": Measurement("Landing rate per site", "omega_on", _ON_RATES, True),
    "epsilon": Measurement("Hopping rate", "epsilon", ("1/s",)),
    "omega_off": Measurement("Off-rate from the lattice", "omega_off", _RATES),
    "k_on": Measurement("Direct on-rate at the tip", "k_on", _ON_RATES),
    "k_off": Measurement("Off-rate from the tip", "k_off", _RATES),
    "v0": Measurement("Velocity without protein", "v_0", ("", *VELOCITY_UNITS)),
    "v_max": Measurement("Effect at saturation", "v_max", ("", *VELOCITY_UNITS)),
    "sigma": Measurement("Scatter between filaments", "σ", ("", *VELOCITY_UNITS)),
}
BETWEEN_DAYS = {
    "day_speed": Field("Day-to-day SD of speed", placeholder="0.03..0.45"),
    "day_potency": Field("Day-to-day SD of potency", placeholder="0.05..0.7"),
    "day_baseline": Field("Day-to-day SD of baseline", placeholder="scaled to your data"),
}
"""These are for all proteins alike."""

MOLECULE_FILES = {
    "tracks": Field(
        "Tracks on the lattice", "Columns track, time_s and position_um, or TrackMate's"
    ),
    "tip_dwells": Field("Dwells at the tip", "A column frames or dwell_s"),
    "lattice_dwells": Field("Dwells on the lattice", "Likewise, if you have no tracks"),
}
ATTACHMENTS = ("config", *MOLECULE_FILES)
_COUNT = {
    "count": Field("Number seen"),
    "concentration_nM": Field("At concentration (nM)"),
    "duration_s": Field("Length of a movie (s)"),
}
_SHARES = {
    "labelled_fraction": Field("Labelled fraction", placeholder="1"),
    "protofilaments": Field("Protofilaments", placeholder="13; actin 2"),
}
MOLECULE_NUMBERS = {
    "camera": {
        "frame_s": Field("Frame interval (s)"),
        "exposure_s": Field("Exposure (s)", placeholder="the whole frame"),
        "shortest_frames": Field("Fewest frames counted"),
        "bleaching_per_s": Field("Bleaching rate (s⁻¹)", placeholder="as 0.15 ± 0.02"),
        "pixel_um": Field("Pixel size (µm)", placeholder="if tracks are in pixels"),
    },
    "landings": _COUNT | {"filament_um": Field("Filament watched (µm)")} | _SHARES,
    "tip_arrivals": _COUNT | {"ends": Field("Ends watched")} | _SHARES,
}
MOLECULE_TITLES = {
    "camera": "Camera",
    "landings": "Landings on the lattice",
    "tip_arrivals": "Arrivals at the tip",
}

FILAMENT = Field("Filament", choices={"microtubule": "Microtubule", "actin": "Actin"})
PRESET_TITLES = {
    "mcak": "MCAK (Helenius 2006)",
    "mcak_chen2025": "MCAK (Chen 2025)",
    "stu2": "Stu2 (Geyer 2018)",
    "vasp": "VASP (Hansen 2010)",
    "xmap215": "XMAP215 (Reithmann 2015)",
}

FITTING = {
    "model": Field(
        "Model",
        choices={
            "": "Correlated (recommended)",
            "mean-field": "Mean field, also for time courses",
            "michaelis-menten": "Michaelis-Menten",
            "all": "All three, ranked",
        },
    ),
    "noise": Field("Outliers", choices={"": "Trust every point", "student-t": "Resist outliers"}),
    "interval": Field("Credible intervals", choices={"": "95%", "0.9": "90%", "0.99": "99%"}),
    "check": Field("Lattice check", choices={"": "Check and correct", "no": "Skip it"}),
    "sampler": Field("Sampler", choices={"": "NUTS", "importance": "Importance, for screens"}),
    "sites": Field("Sites on a filament", placeholder="1000"),
    "seed": Field("Random seed", placeholder="0"),
}
COMPARING = {
    "equivalence": Field("Same within a factor of", placeholder="1.25"),
    "share": Field("Rates in common", placeholder="such as D, omega_off"),
}
