"""Workers on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from roofnet.batch.workers import Work
from roofnet.errors import ClusterError, InputError
from roofnet.io.runs.journal import Entry
from roofnet.version import VERSION

# In seconds: how long a scheduler may take to answer, and how often a waiting run looks for workers.
_TIMEOUT, _POLL = 15, 3


class Cluster:
    """Dask itself runs a task again when its worker dies, and gives up after a few such deaths."""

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
        self._address, self._say_once = address, cache(say)
        self._check_workers()

    @property
    def count(self) -> int:
        with self._connected():
            return max(int(sum(self._client.nthreads().values())), 2)

    def submit(self, work: Work) -> Any:
        with self._connected():
            return self._client.submit(_call, work, VERSION, pure=False)

    def result(self, future: Any) -> list[Entry]:
        try:
            while True:
                with self._connected():
                    with suppress(TimeoutError):
                        return list(future.result(_POLL))
                    if not self._client.nthreads():
                        self._say_once(f"The scheduler at {self._address} has no worker; waiting for one")
        except self.death:
            raise
        except Exception:
            self._check_workers()  # One may have joined since, on which no task can even be unpacked.
            raise

    def close(self) -> None:
        pass

    def _check_workers(self) -> None:
        # Nested, so that it travels whole, and a worker needs no roofnet to run it.
        def installed() -> str | None:
            try:
                from roofnet import version
            except ImportError:
                return None
            return version.VERSION

        with self._connected():
            versions = self._client.run(installed, on_error="ignore")
        for worker, found in sorted(versions.items()):
            if found != VERSION:
                held = f"roofnet {found}" if found else "no roofnet"
                raise ClusterError(f"the worker at {worker} has {held}; install roofnet {VERSION} on all")

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise ConnectionError
            yield
        except Exception as error:
            if isinstance(error, CancelledError | ConnectionError) or self._client.status != "running":
                raise ClusterError(f"the Dask scheduler at {self._address} was lost") from None
            raise


def _call(work: Work, version: str) -> list[Entry]:
    if version != VERSION:
        raise ClusterError(f"a worker has roofnet {VERSION}; install roofnet {version} on all")
    return work()
