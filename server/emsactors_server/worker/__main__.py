"""Answers the server's calls one at a time, until the server is gone."""

import ctypes
import gc
import os
import pickle
import signal
import sys
import warnings
from contextlib import suppress

from emsactors.domain.errors import ScenarioWarning

PR_SET_PDEATHSIG = 1


def die_with(server: int) -> None:
    """A closed pipe ends a worker too, but not until its solve is over."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != server:
            sys.exit()


def main() -> None:
    die_with(int(sys.argv[1]))
    # A service manager signals every process at once, and the server has still to drain.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not get among the replies
    warnings.simplefilter("ignore", ScenarioWarning)  # they go to the client

    from emsactors_server.link import LENGTH, packed
    from emsactors_server.worker.session import Session

    gc.freeze()
    session = Session()
    while len(head := requests.read(LENGTH.size)) == LENGTH.size:
        if message := pickle.loads(requests.read(*LENGTH.unpack(head))):
            replies.write(packed(session.handle(*message)))
            replies.flush()
        else:
            session.close()
            session = Session()
            gc.collect()


if __name__ == "__main__":
    with suppress(BrokenPipeError, EOFError):
        main()
