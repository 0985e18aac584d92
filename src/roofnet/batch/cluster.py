"""Workers on a Dask cluster."""

import logging
import pickle
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from roofnet.batch.workers import Work
from roofnet.errors import ClusterError, InputError
from roofnet.version import VERSION

# A scheduler may take this many seconds to answer.
_TIMEOUT = 15
# A run that waits for a result looks for workers every so many seconds.
_POLL = 3
# It looks at its futures every so many seconds. Dask's callbacks would log tracebacks as the process ends.
_GLANCE = 0.02


class DaskWorkers:
    """The workers of a Dask scheduler.

    Dask itself runs a task again when its worker dies, and gives up after a few such deaths.
    """

    are_started_on_demand = False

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

    def engage(self, count: int) -> None:
        """Do nothing, since the cluster's workers run already."""

    def submit(self, work: Work) -> Any:
        """Hand work to the cluster, and return its future.

        A Dask worker dies of a task that it cannot unpack, so it first checks its version of roofnet.
        """

        # Nested, so that it travels whole and not by name.
        def call(packed: bytes, wanted: str) -> Any:
            import distributed

            try:
                from roofnet.version import VERSION
            except ImportError:
                return f"the worker at {distributed.get_worker().address} has no roofnet"
            if wanted != VERSION:
                return f"the worker at {distributed.get_worker().address} has roofnet {VERSION}"
            return pickle.loads(packed)()

        with self._connected():
            return self._client.submit(call, pickle.dumps(work), VERSION, pure=False)

    def wait(self, futures: Collection[Any]) -> None:
        """Wait until one of some futures is done, or raise ClusterError if the scheduler is lost."""
        with self._connected():
            while True:
                for _ in range(round(_POLL / _GLANCE)):
                    if any(future.done() for future in futures):
                        return
                    time.sleep(_GLANCE)
                if self._client.status != "running":
                    raise ConnectionError
                if not self._client.nthreads():
                    self._say_once(f"The scheduler at {self._address} has no worker; waiting for one")

    def result(self, future: Any) -> Any:
        """Wait for a future and return its result, or raise ClusterError if its worker is unfit."""
        while True:
            # A result is lost with its worker, and is then made again.
            self.wait([future])
            with self._connected(), suppress(TimeoutError):
                result = future.result(_POLL)
                if isinstance(result, str):
                    raise ClusterError(f"{result}; install roofnet {VERSION} on every worker")
                return result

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
