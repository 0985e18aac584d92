"""Workers that run in the test's own process."""

import pickle
import random
from concurrent.futures import Future


class Puppets:
    """Workers that do one piece of work, picked at random, each time that they are waited for.

    Work and results travel as bytes, and SystemExit stands for a worker's death.
    """

    death = SystemExit
    are_started_on_demand = False

    def __init__(self, count, seed=0):
        self.count = count
        self.engaged = 0
        self.submitted = 0
        self.most_queued = 0
        self._queue = {}
        self._random = random.Random(seed)

    def engage(self, count):
        self.engaged = max(self.engaged, count)

    def submit(self, work):
        future = Future()
        self._queue[future] = pickle.dumps(work)
        self.submitted += 1
        self.most_queued = max(self.most_queued, len(self._queue))
        return future

    def wait(self, futures):
        future = self._random.choice(list(futures))
        try:
            future.set_result(pickle.dumps(pickle.loads(self._queue.pop(future))()))
        except SystemExit as death:
            future.set_exception(death)

    def result(self, future):
        if not future.done():
            self.wait([future])
        return pickle.loads(future.result())

    def close(self):
        self._queue.clear()
