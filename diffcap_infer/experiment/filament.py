"""Filament geometry, and the velocity units that depend on it."""

from dataclasses import dataclass

from diffcap_infer.messages import Setting, unknown_name

DEFAULT_SITES = 1000
MAX_SITES = 1_000_000

SUBUNITS_PER_S = "subunits/s"
_NM_PER_S = {"nm/s": 1.0, "nm/min": 1 / 60, "um/s": 1000.0, "um/min": 1000 / 60}
_SUBUNITS_PER_S = {SUBUNITS_PER_S: 1.0, "subunits/min": 1 / 60}
VELOCITY_UNITS = (*_NM_PER_S, *_SUBUNITS_PER_S)


@dataclass(frozen=True)
class Filament:
    name: str
    spacing_nm: float
    """The lattice spacing a, with D = epsilon a^2."""
    rise_nm: float
    """The length that one subunit adds to the whole filament."""

    @property
    def monomer(self) -> str:
        return "tubulin" if self.name == "microtubule" else self.name

    @property
    def spacing_um(self) -> float:
        return self.spacing_nm / 1000

    def subunits_per_s(self, unit: str) -> float:
        """One `unit` of velocity, in subunits/s for the whole filament end."""
        return _SUBUNITS_PER_S[unit] if unit in _SUBUNITS_PER_S else _NM_PER_S[unit] / self.rise_nm

    def velocity_factor(self, unit: str, to: str) -> float:
        """What turns a velocity in `unit` into one in `to`."""
        return self.subunits_per_s(unit) / self.subunits_per_s(to)


# Spacings are those of Reithmann, Reese and Frey. A microtubule has 13 protofilaments.
FILAMENTS = {
    "microtubule": Filament("microtubule", spacing_nm=8.4, rise_nm=8.4 / 13),
    "actin": Filament("actin", spacing_nm=6.0, rise_nm=2.7),
}


_OPTION = Setting("filament")


def filament_named(name: str, where: Setting | str = _OPTION) -> Filament:
    if name not in FILAMENTS:
        raise unknown_name("filament", name, FILAMENTS, where)
    return FILAMENTS[name]
