"""Trackers' speeds as velocities of filaments: net where possible, and one for each track.

A tracker's mean speed adds up the lengths of steps. Localisation error lengthens every step, so it
makes even a filament that stands still seem to move.
"""

import numpy as np

from diffcap_infer.messages import Notice, Setting, remedy
from diffcap_infer.reading.cells.grid import counted
from diffcap_infer.reading.columns.column_groups import Series
from diffcap_infer.reading.columns.known_exports import matches
from diffcap_infer.reading.headers.header_rows import Table
from diffcap_infer.reading.headers.header_words import Role
from diffcap_infer.reading.tables.parts import Part, Rows, factor_key, taken
from diffcap_infer.reading.values.measurements import RowReader

_DIRECTION = factor_key("direction")


def _columns(table: Table, pattern: str) -> list[int]:
    return [c for c, header in enumerate(table.headers) if matches(pattern, header.label)]


def are_frames(table: Table, series: Series) -> bool:
    """Whether the velocities are a tracker's, from one frame to the next."""
    label = table.headers[series.velocity].label
    return bool(table.export and matches(table.export.per_frame, label))


def prefer_net_speed(table: Table, series: Series, reader: RowReader) -> list[str]:
    """Replace a speed along the path by the net one, or warn. Returns what to say of the speed."""
    export, label = table.export, table.headers[series.velocity].label
    if export and matches(export.net_speed, label):
        return ["that is the net speed from start to end, which has no sign"]
    if not (export and matches(export.path_speed, label)):
        return []
    net = _columns(table, export.net_speed)
    if not (net or reader.options.velocity_column) and (used := _derive_net(table, series, reader)):
        return [f"each is replaced by the net speed, from {table.titles(used)}"]
    advice = remedy(export.net_advice)
    if net:
        advice = remedy(
            "Take the net speed with {}.", Setting("velocity_column", table.handle(net[0]))
        )
    table.notice(
        "unsigned_speed",
        f"{table.title(series.velocity)} is a speed along the path, without a sign. Localisation "
        "error adds to it, so slow filaments seem too fast, and the baseline most of all.",
        advice,
    )
    return []


def _derive_net(table: Table, series: Series, reader: RowReader) -> list[int]:
    """Give each row its track's net speed, if that follows from other columns. Returns those."""
    assert table.export
    lengths, times = (_columns(table, pattern) for pattern in table.export.net_from)
    track = series.columns.get(Role.ID)
    if not (lengths and times) or (are_frames(table, series) and track is None):
        return []
    moved = np.column_stack([reader.numbers(column).value for column in lengths])
    time = reader.numbers(times[0]).value
    if are_frames(table, series):
        ids = table.grid.cells[:, track]
        begins = np.r_[True, (ids[1:] != ids[:-1]) | (np.diff(time) <= 0)]
        starts, own = np.flatnonzero(begins), np.cumsum(begins) - 1
        first, last = starts[own], np.r_[starts[1:], len(ids)][own] - 1
        moved, time = moved[last] - moved[first], time[last] - time[first]
    speeds = reader.numbers(series.velocity, "velocity").value
    speeds[:] = np.linalg.norm(moved, axis=1) / np.where(time > 0, time, np.nan)
    return [*lengths, times[0]]


def directions_of(table: Table, reader: RowReader) -> Rows:
    """The sign of each row's motion, if a tracker keeps it apart from the speed."""
    columns = _columns(table, table.export.direction) if table.export else []
    if not columns:
        return {}
    signs = np.sign(np.nan_to_num(reader.numbers(columns[0]).value)).astype(int)
    return {_DIRECTION: np.array(["0", "+1", "-1"], object)[signs]}


def as_one_mean(table: Table, part: Part) -> None:
    """Where a title counts fewer filaments than there are values, those are frames.

    Nothing shows where one filament's frames end, so only their mean can be used.
    """
    for protein, rows in part.rows.items():
        frames = len(rows["row"])
        if table.filaments and frames > table.filaments and np.ptp(rows["concentration"]) == 0:
            mean = taken(rows, np.array([0]))
            mean["velocity"][:], mean["n"][:] = rows["velocity"].mean(), table.filaments
            part.rows[protein] = mean
            part.notice(
                "frames_averaged",
                f"its {frames:,} values are frames of {counted(table.filaments, 'filament')}, and "
                "were read as one mean of that many, without an SD.",
                remedy("For the scatter too, export one fitted velocity for each filament."),
            )


def split_directions(parts: list[Part]) -> None:
    """Make the direction a factor, if there are both."""
    signs = [rows[_DIRECTION] for p in parts for rows in p.rows.values() if _DIRECTION in rows]
    if not signs or not {"-1", "+1"} <= set(np.concatenate(signs).tolist()):
        return
    for part in (p for p in parts if any(_DIRECTION in rows for rows in p.rows.values())):
        if part.options.pools:
            part.notice(
                "directions_pooled",
                "the speeds have no sign, so tracks that run both ways were pooled.",
                remedy("Delete those that are not the motion to be fitted."),
            )
        else:
            part.origins[_DIRECTION] = "'direction'"
            part.notices.append(_SPLIT)


_SPLIT = Notice(
    "directions_split",
    "Tracks run both ways, as growth and shrinkage do, so each direction is a curve of its own. A "
    "direction is only left or right on a kymograph, and the speeds have no sign.",
    remedy(
        "Check that all kymographs lie the same way round. If both directions are the same "
        "motion, pool them with {}.",
        Setting("factor", "none"),
    ),
)
