"""Which config, and which of the values that were set, apply to each curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

from diffcap_infer.config.loading import Override, load_config, parse_overrides
from diffcap_infer.config.molecules import Unassigned
from diffcap_infer.config.settable import settable
from diffcap_infer.experiment.addresses import Address
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.filament_hints import filament_in_headers
from diffcap_infer.experiment.knowledge import Config
from diffcap_infer.messages import InputError, Notice, Setting, remedy

ConfigChoice: TypeAlias = str | Path | Mapping[str, str | Path] | None
"""One config for all curves, or one for each address, with "*" for the rest."""
Overrides: TypeAlias = Mapping[str, str | float] | Sequence[str] | None
EVERY_OTHER = "*"
_CONFIG, _SET = Setting("config"), Setting("set")


class _Choice(NamedTuple):
    """What applies to one curve."""

    config: Address
    overrides: tuple[int, ...]
    """Their places among all that were given."""


@dataclass(frozen=True)
class Setup:
    config: ConfigChoice = None
    overrides: Overrides = None
    filament: str | None = None
    sites: int | None = None

    def configs(self, curves: Sequence[Curve]) -> list[Config]:
        """Each curve's config, with the values that were set for it."""
        choices = self._choices(curves)
        own: dict[str, Config] = {}
        for key in self._given:
            users = [curve for curve in curves if choices[curve.protein].config.text == key]
            names = [curve.protein for curve in users]
            # A config that no curve uses is still read, so that a fault in it is told.
            for chosen in dict.fromkeys(choices[name].overrides for name in names) or [()]:
                config = load_config(
                    self._given[key],
                    self._overrides(chosen),
                    self.filament,
                    self.sites,
                    filament_in_headers(users),
                )
                assigned = zip(names, _assigned(config, names), strict=True)
                own |= {name: each for name, each in assigned if choices[name].overrides == chosen}
        return [own[curve.protein] for curve in curves]

    def overruled(self, curves: Sequence[Curve]) -> list[list[Notice]]:
        """For each curve, a warning if its own config yields to a value with a vaguer address."""
        addresses, found = self._addresses(curves), []
        for name, (config, chosen) in self._choices(curves).items():
            vaguer = [i for i in chosen if addresses[i].named[name] < config.named[name]]
            replaced: list[str] = []
            if vaguer:
                own = load_config(self._given[config.text]).specs
                replaced = sorted(own.keys() & load_config(None, self._overrides(vaguer)).specs)
            found.append([_overruled(replaced)] if replaced else [])
        return found

    @property
    def _given(self) -> dict[str, str | Path | None]:
        """The configs by their addresses."""
        if not isinstance(self.config, Mapping):
            return {EVERY_OTHER: self.config}
        return {EVERY_OTHER: None} | {str(key): each for key, each in self.config.items()}

    def _overrides(self, places: Sequence[int]) -> list[Override]:
        every = parse_overrides(self.overrides)
        return [every[place]._replace(address="") for place in places]

    def _addresses(self, curves: Sequence[Curve]) -> list[Address]:
        """The address of each value that was set."""
        texts = [each.address or EVERY_OTHER for each in parse_overrides(self.overrides)]
        return [_address(text, curves, _SET) for text in texts]

    def _choices(self, curves: Sequence[Curve]) -> dict[str, _Choice]:
        configs = [_address(key, curves, _CONFIG) for key in self._given]
        addresses = self._addresses(curves)
        rivals: dict[str, list[int]] = {}
        for place, each in enumerate(parse_overrides(self.overrides)):
            rivals.setdefault(settable(each.name, _SET).slot, []).append(place)

        choices = {}
        for name in (curve.protein for curve in curves):
            kept = []
            for slot, places in rivals.items():
                best = _most_specific([addresses[place] for place in places], name, slot, _SET)
                kept += [place for place in places if best and addresses[place].text == best.text]
            config = _most_specific(configs, name, "a config", _CONFIG)
            assert config, "the address of every other curve picks them all"
            choices[name] = _Choice(config, tuple(sorted(kept)))
        return choices


def _address(text: str, curves: Sequence[Curve], where: Setting) -> Address:
    if text == EVERY_OTHER:
        return Address(text, {curve.protein: 0 for curve in curves})
    return Address.among(text, curves, where)


def _most_specific(
    addresses: Sequence[Address], curve: str, what: str, where: Setting
) -> Address | None:
    """Of the addresses that pick this curve, the one that names most of it. A tie is refused."""
    picking = {each.text: each for each in addresses if curve in each.named}
    ranked = sorted(picking.values(), key=lambda each: -each.named[curve])
    if len(ranked) > 1 and ranked[0].named[curve] == ranked[1].named[curve]:
        raise InputError(
            f"{curve!r} is given {what} twice: as {ranked[0].text!r} and as {ranked[1].text!r}.",
            remedy("Say which holds by giving it under the curve's whole name as well."),
            code="addresses_clash",
            field=where,
        )
    return ranked[0] if ranked else None


def _overruled(names: Sequence[str]) -> Notice:
    return Notice(
        "config_overruled",
        f"A value that was set for other curves too replaced {', '.join(names)} from this one's "
        "config.",
        remedy("To keep its own value, move the others' from {} into a general {}.", _SET, _CONFIG),
    )


def _assigned(config: Config, proteins: Sequence[str]) -> list[Config]:
    """The config for each protein that uses it, with that protein's rows of its molecules."""
    if not (proteins and isinstance(config.molecules, Unassigned)):
        return [config] * len(proteins)
    return [replace(config, molecules=own) for own in config.molecules.of_curves(proteins)]
