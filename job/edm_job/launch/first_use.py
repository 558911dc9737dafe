"""The first run on a machine compiles the code: in several processes, and with a word to the user."""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from edm_core import Parameters, precompile
from edm_core._numba.code_cache import stamp_path
from edm_core.methods.choice import choose_method
from edm_job.progress import say

_QUIET_SECONDS = 4  # it takes less than this to find that all is compiled already
_NOTICE = "Compiling the code for this machine. That takes about a minute, and is done only once"


class Compilation:
    """Runs beside a `with` block, whose end waits for it. What fails here is compiled when it is needed."""

    def __init__(self, guess: Parameters) -> None:
        self._guess = guess
        self._stamp: Path | None = None
        self._helpers: list[subprocess.Popen[bytes]] = []
        self._notice = threading.Timer(_QUIET_SECONDS, self._tell)

    def __enter__(self) -> "Compilation":
        self.aim_at(self._guess)
        self._notice.start()
        return self

    def aim_at(self, parameters: Parameters) -> None:
        method = choose_method(parameters)
        stamp = stamp_path(f"{type(method).__name__}-{parameters.metric}")
        if stamp == self._stamp:
            return
        self._stop()
        self._stamp = stamp
        if stamp and not stamp.exists():
            self._helpers.append(_start(partial(precompile.compile_model, parameters)))
            if method.keeps_sample and (os.cpu_count() or 1) > 1:
                self._helpers.append(_start(precompile.compile_surveys))

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        try:
            if not error_type and self._stamp and self._helpers and self._helpers[0].wait() == 0:
                with contextlib.suppress(OSError):
                    self._stamp.touch()
        finally:
            self._notice.cancel()
            self._stop()

    def _tell(self) -> None:
        if any(helper.poll() is None for helper in self._helpers):
            say(_NOTICE)

    def _stop(self) -> None:
        helpers, self._helpers = self._helpers, []
        for helper in helpers:
            helper.kill()
            helper.wait()


def _start(work: Callable[[], None]) -> subprocess.Popen[bytes]:
    command, quiet = [sys.executable, "-m", __name__], subprocess.DEVNULL
    helper = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
    assert helper.stdin
    with contextlib.suppress(BrokenPipeError), helper.stdin:
        helper.stdin.write(pickle.dumps(work))
    return helper


if __name__ == "__main__":
    gc.disable()  # the compiler makes millions of objects
    pickle.load(sys.stdin.buffer)()
    os._exit(0)
