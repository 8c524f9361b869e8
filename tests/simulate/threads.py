"""A team whose ranks are threads of this process, so that a property test may draw any number of them."""

import queue
import threading
from concurrent.futures import ThreadPoolExecutor

PATIENCE_SECONDS = 60


class ThreadRank:
    def __init__(self, rank, size, meeting, board, mail):
        self.rank, self.size, self._meeting, self._board, self._mail = rank, size, meeting, board, mail

    def barrier(self):
        self._meeting.wait(PATIENCE_SECONDS)

    def allgather(self, sendobj):
        self._board[self.rank] = sendobj
        self.barrier()
        heard = list(self._board)
        self.barrier()
        return heard

    gather = allgather

    def bcast(self, obj, root=0):
        return self.allgather(obj)[root]

    def allreduce(self, sendobj):
        return sum(self.allgather(sendobj.copy()))

    def swap(self, sends, receives):
        for values, rank, tag in sends:
            self._mail.setdefault((self.rank, rank, tag), queue.SimpleQueue()).put(values.ravel().copy())
        for room, rank, tag in receives:
            values = self._mail.setdefault((rank, self.rank, tag), queue.SimpleQueue()).get(timeout=PATIENCE_SECONDS)
            assert room.flags.c_contiguous
            room.ravel()[: values.size] = values


def on_threads(size, work):
    """What `work(team)` returns on each of `size` ranks."""
    shared = threading.Barrier(size), [None] * size, {}

    def run(rank):
        try:
            return work(ThreadRank(rank, size, *shared))
        except threading.BrokenBarrierError:
            return None
        except BaseException:
            shared[0].abort()
            raise

    with ThreadPoolExecutor(size) as pool:
        results = list(pool.map(run, range(size)))
    assert not shared[0].broken
    return results
