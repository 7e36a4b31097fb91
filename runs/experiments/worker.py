"""The start of a sweep's process. It imports little, so that `load_libraries` comes first."""

import os
import signal
import threading
import time

from ..libraries import load_libraries


def start_worker(parent: int) -> None:
    """Ctrl-C is for the parent to answer, a worker ends when its parent is killed, and prints are no results."""

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    if os.name == "posix":
        threading.Thread(target=follow_parent, daemon=True).start()
    load_libraries()
