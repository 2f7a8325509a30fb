"""A job for `test_processes.py`, in a module that a worker can import."""

import os
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Squares:
    """The first process waits in its first parts until a worker has begun one."""

    home: int
    begun: Path
    worker_dies: bool = False

    def __call__(self, number):
        if os.getpid() != self.home:
            print("this is no answer")
            self.begun.touch()
            if self.worker_dies:
                os._exit(1)
        for _ in range(600 * (number in (0, 1))):
            if not self.begun.exists():
                time.sleep(0.1)
        return number**2, os.getpid()
