"""Tracks and dwell times, from plain tables and those of TrackMate, MTrackJ and FIESTA.

The steps, in order:

    exports, columns    a file -> a table, and which column is what
    visits              rows -> tracks in whole frames
    tracks, dwells      those, or a column of lengths -> the reduced observations
"""

from diffcap_infer.reading.molecules.description import describe_molecules
from diffcap_infer.reading.molecules.dwells import read_dwells
from diffcap_infer.reading.molecules.tracks import read_tracks

__all__ = ["describe_molecules", "read_dwells", "read_tracks"]
