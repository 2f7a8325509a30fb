"""Wall time and peak memory of a fresh process. Linux and macOS only."""

import os
import subprocess
import sys
import time


def measured(*arguments, cache, status=0):
    """Seconds, megabytes and the output of Python run with these arguments."""
    environment = os.environ | {"SOFFIT_CACHE_DIR": cache, "PYTENSOR_FLAGS": f"base_compiledir={cache}/pytensor"}
    environment["PYTHONPATH"] = os.path.dirname(__file__)
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *arguments], env=environment, cwd=cache, stdout=subprocess.PIPE, text=True
    )
    output = child.stdout.read()
    _, ending, usage = os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(ending) != status:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), output.strip()
