"""Connects the command line to a cluster, and words the cluster's faults as the user's are."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

from copulakit._support.extras import import_extra

SECONDS_TO_CONNECT = 10
SECONDS_FOR_A_WORKER = 120


@contextmanager
def connected(address: str) -> Iterator[None]:
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=SECONDS_TO_CONNECT)
    except Exception as error:  # an address can be wrong in many ways
        raise ValueError(f"no Dask scheduler answers at {address} ({error})") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=SECONDS_FOR_A_WORKER)
        except TimeoutError:
            raise ValueError(f"the scheduler at {address} has no workers") from None
        try:
            yield
        except distributed.KilledWorker:
            raise ValueError(
                f"workers of {address} keep dying; each needs copulakit, and 2 GB for each thread"
            ) from None
        except CancelledError:
            raise ValueError(f"the connection to the scheduler at {address} was lost") from None
