"""Long studies that resume. Finished data sets are kept in benchmarks/out.

Delete that folder after changing the inference.
"""

import json
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from diffcap_infer.pipeline.jobs import as_finished

Record = dict[str, Any]

OUT = Path(__file__).parent / "out"


def study(
    one_set: Callable[..., list[Record]],
    jobs: Sequence[tuple[Any, ...]],
    folder: Path,
    executor: Executor | None = None,
) -> list[Record]:
    """The records of `one_set(*job)` for each job, which must depend on its arguments alone."""
    paths = {job: folder / ("-".join(map(str, job)) + ".json") for job in jobs}
    todo = [job for job in jobs if not paths[job].exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for index, future in as_finished(one_set, todo, executor):
        partial = paths[todo[index]].with_suffix(".partial")
        partial.write_text(json.dumps(future.result()))
        partial.replace(paths[todo[index]])
    return [record for path in paths.values() for record in json.loads(path.read_text())]


def chosen(records: Sequence[Record], **wanted: Any) -> list[Record]:
    return [r for r in records if all(r[key] == value for key, value in wanted.items())]


def ranks(records: Sequence[Record], name: str) -> np.ndarray:
    """The share of each posterior that lies below the truth."""
    return np.array([record["ranks"][name] for record in records])


def coverage(records: Sequence[Record]) -> dict[str, float]:
    """Of the 95% intervals. Fits that did not converge are counted with the rest."""
    return {
        name: round(float(np.mean(abs(ranks(records, name) - 0.5) < 0.475)), 3)
        for name in records[0]["ranks"]
    }
