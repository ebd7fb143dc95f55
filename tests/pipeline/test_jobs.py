"""Jobs on an executor that goes away."""

from concurrent.futures import Executor, Future

import pytest
from distributed.client import ClosedClientError

import diffcap_infer as dc
from diffcap_infer.pipeline.jobs import as_finished


class WithoutScheduler(Executor):
    """Dask cancels its jobs when its scheduler is lost, and later refuses new ones."""

    def __init__(self, closed):
        self.closed = closed

    def submit(self, function, *arguments):
        if self.closed:
            raise ClosedClientError
        future = Future()
        future.cancel()
        future.set_running_or_notify_cancel()
        return future


@pytest.mark.parametrize("closed", [False, True])
def test_a_lost_scheduler_is_named(closed):
    with pytest.raises(dc.InputError, match=r"scheduler stops .* Run the same command again"):
        list(as_finished(abs, [(1,)], WithoutScheduler(closed)))
