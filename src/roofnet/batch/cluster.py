"""Workers on a Dask cluster."""

import logging
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from roofnet.batch.workers import Work
from roofnet.errors import ClusterError, InputError
from roofnet.io.runs.journal import Entry
from roofnet.version import VERSION

# A scheduler may take this many seconds to answer.
_TIMEOUT = 15
# A run that waits for a result looks for workers every so many seconds.
_POLL = 3


class DaskWorkers:
    """The workers of a Dask scheduler.

    Dask itself runs a task again when its worker dies, and gives up after a few such deaths.
    """

    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        try:
            import distributed
        except ModuleNotFoundError as error:
            raise InputError(
                "--scheduler needs Dask; install roofnet with its extra, as '.[cluster]'"
            ) from error
        # It logs a traceback for what becomes one of our errors.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        logging.getLogger("distributed.batched").setLevel(logging.CRITICAL)
        try:
            self._client = distributed.Client(address, timeout=_TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler: no Dask scheduler answers at {address} ({error})") from error
        self.death: type[BaseException] = distributed.KilledWorker
        self._address = address
        self._say_once = cache(say)

    @property
    def count(self) -> int:
        """Return how many tasks the cluster can run at once, but at least two."""
        with self._connected():
            return max(int(sum(self._client.nthreads().values())), 2)

    def submit(self, work: Work) -> Any:
        """Hand work to the cluster, and return its future.

        A Dask worker dies of a task that it cannot unpack, so it first checks its version of roofnet.
        """

        # Nested, so that it travels whole and not by name.
        def call(packed: bytes, wanted: str) -> list[Entry] | str:
            import distributed

            try:
                from roofnet.version import VERSION
            except ImportError:
                return f"the worker at {distributed.get_worker().address} has no roofnet"
            if wanted != VERSION:
                return f"the worker at {distributed.get_worker().address} has roofnet {VERSION}"
            return list(pickle.loads(packed)())

        with self._connected():
            return self._client.submit(call, pickle.dumps(work), VERSION, pure=False)

    def result(self, future: Any) -> list[Entry]:
        """Wait for a future and return its entries, or raise ClusterError if the cluster is unfit."""
        with self._connected():
            while True:
                with suppress(TimeoutError):
                    result = future.result(_POLL)
                    if isinstance(result, str):
                        raise ClusterError(f"{result}; install roofnet {VERSION} on every worker")
                    return list(result)
                if self._client.status != "running":
                    raise ConnectionError
                if not self._client.nthreads():
                    self._say_once(f"The scheduler at {self._address} has no worker; waiting for one")

    def close(self) -> None:
        """Leave the workers running, since they belong to the cluster."""

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Turn the loss of the scheduler, before or during the enclosed code, into a ClusterError."""
        try:
            if self._client.status != "running":
                raise ConnectionError
            yield
        except Exception as error:
            # Dask's closed connection is a plain OSError. Those of a task have become our own errors by now.
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                raise ClusterError(f"the Dask scheduler at {self._address} was lost") from None
            raise
