"""An MPI communicator whose ranks sleep while they wait. Importing this module needs an MPI library.

MPI libraries wait by spinning. Where ranks outnumber cores, the waiting ones then starve the one at work.
"""

import os
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from mpi4py import MPI

from ..team import Message

GREETING = " checks its peers"
"""Follows the machine's name in a job's first message. The first release reads that message too, but cannot add it."""

SPIN_SECONDS = 0.005
LONGEST_NAP_SECONDS = 0.02
_NOTHING = np.zeros(0, np.uint8)


class Communicator(MPI.Intracomm):
    """A `Team` over MPI.

    Attributes
    ----------
    neighbours : how many ranks of the job share this rank's machine.
    crowding : those ranks over the cores that they have, and at least 1.
    crowded : whether that is above 1 on any of the job's machines.
    strangers : the ranks that run the first release, with which no further message is safe.
    """

    neighbours = 1
    crowding = 1.0
    crowded = False
    strangers: frozenset[int] = frozenset()

    @classmethod
    def of(cls, comm: MPI.Intracomm) -> "Communicator":
        """Wrap any communicator. Collective."""
        wrapped = cls(comm)
        if comm.size > 1:
            cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))
            here = MPI.Get_processor_name() + GREETING
            heard = wrapped.allgather((here, cores))
            machines: dict[str, list[set[int]]] = {}
            for name, allowed in heard:
                machines.setdefault(name, []).append(allowed)
            crowding = {name: max(1.0, len(local) / len(set().union(*local))) for name, local in machines.items()}
            wrapped.strangers = frozenset(rank for rank, (name, _) in enumerate(heard) if not name.endswith(GREETING))
            wrapped.neighbours = len(machines[here])
            wrapped.crowding, wrapped.crowded = crowding[here], max(crowding.values()) > 1
        return wrapped

    def wait(self, requests: Sequence[MPI.Request], seconds: float = np.inf) -> bool:
        """Complete `requests`, or give up after `seconds`. A nap is a tenth of the wait so far."""
        start = time.perf_counter()
        spin = SPIN_SECONDS if self.crowding == 1 else 0.0
        while not MPI.Request.Testall(requests):
            waited = time.perf_counter() - start
            if waited > seconds:
                return False
            if waited > spin:
                time.sleep(min(waited / 10, LONGEST_NAP_SECONDS))
        return True

    def swap(self, sends: Sequence[Message], receives: Sequence[Message]) -> None:
        """Send and receive contiguous arrays. Each rank that is named must make the matching call."""
        if self.crowded:
            # A large message moves only while both ends poll, so ranks sleep until both are here, and not after.
            peers = {rank for _, rank, _ in (*sends, *receives)}
            self.wait([call(_NOTHING, rank, 0) for call in (self.Irecv, self.Isend) for rank in peers])
        self.spin([self.Irecv(*message) for message in receives] + [self.Isend(*message) for message in sends])

    def spin(self, requests: Sequence[MPI.Request]) -> None:
        """Complete `requests` without sleeping."""
        while not MPI.Request.Testall(requests):
            os.sched_yield()

    def barrier(self) -> None:
        self.wait([self.Ibarrier()])

    def bcast(self, obj: Any, root: int = 0) -> Any:
        self.barrier()
        return super().bcast(obj, root)

    def gather(self, sendobj: Any, root: int = 0) -> Any:
        self.barrier()
        return super().gather(sendobj, root)

    def allgather(self, sendobj: Any) -> list[Any]:
        self.barrier()
        return super().allgather(sendobj)

    def allreduce(self, sendobj: Any, op: Any = MPI.SUM) -> Any:
        self.barrier()
        return super().allreduce(sendobj, op)

    def Split(self, color: int = 0, key: int = 0) -> "Communicator":
        self.barrier()
        part = Communicator(super().Split(color, key))
        part.neighbours, part.crowding, part.crowded = self.neighbours, self.crowding, self.crowded
        return part
