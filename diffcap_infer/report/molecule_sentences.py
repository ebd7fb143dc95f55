"""What the report says about single molecules."""

from collections.abc import Sequence

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.experiment.molecules import Count, Dwells, Molecules, Tracks
from diffcap_infer.report.names import count, listing
from diffcap_infer.report.sentences import label

_MOST_NAMED = 6
_NOUNS = {
    "tracks": "track",
    "lattice_dwells": "lattice dwell",
    "tip_dwells": "tip dwell",
    "landings": "landing",
    "tip_arrivals": "tip arrival",
}


def amounts(molecules: Molecules) -> str:
    """Such as "400 tracks and 380 tip dwells"."""
    return listing([count(part.count, _NOUNS[name]) for name, part in molecules.observed.items()])


def as_read(fit: ProteinFit) -> list[str]:
    from diffcap_infer.reading.molecules import describe_molecules

    return describe_molecules(fit.config.molecules) if fit.config.molecules else []


def methods(fits: Sequence[ProteinFit]) -> str:
    filmed = {label(fit.name): fit.config.molecules for fit in fits if fit.config.molecules}
    if not filmed:
        return ""
    sizes = [
        amounts(own) + (f" for {name}" if len(fits) > 1 else "") for name, own in filmed.items()
    ]
    rest = f"; and those of {count(len(sizes) - _MOST_NAMED, 'more protein')}"
    parts = [part for own in filmed.values() for part in own.observed.values()]
    kinds = {type(part) for part in parts}
    frames = listing([f"{s:g}" for s in sorted({part.camera.frame_s for part in parts})])
    shortest = listing([str(k) for k in sorted({part.camera.shortest_frames for part in parts})])
    text = [
        "Single-molecule observations entered the same posterior: "
        f"{'; '.join(sizes[:_MOST_NAMED])}{rest * (len(sizes) > _MOST_NAMED)}. Frames were "
        f"{frames} s apart, and visits counted from {shortest} frames."
    ]
    if Tracks in kinds:
        text.append(
            "Steps along the lattice were Gaussian, with the covariance of free diffusion under "
            "motion blur and a fitted localisation error; steps across missed frames were left out."
        )
    if Dwells in kinds:
        text.append(
            "Dwell times were geometric in whole frames, at the off-rate plus the bleaching rate, "
            "truncated at the shortest counted visit and censored where they were cut off."
        )
    if Count in kinds:
        text.append(
            "Counts were Poisson, allowing for visits too short to be counted, for bleaching and "
            "for the labelled fraction."
        )
    rates = sorted({pair for own in filmed.values() for pair in own.bleachings})
    if any(rate for rate, _ in rates):
        stated = [f"{rate:g}" + f" ± {error:g}" * bool(error) for rate, error in rates]
        text.append(f"The bleaching rate was an input, of {listing(stated, 'or')} s⁻¹.")
    elif rates:
        text.append("Bleaching was not corrected for.")
    if any(fit.days and fit.config.molecules for fit in fits):
        text.append("The single molecules were taken as those of a typical day.")
    return " ".join(text)
