"""Servers as process groups of our own, on loopback."""

import contextlib
import os
import random
import signal
import socket
import subprocess
import time

PATIENCE = 400  # seconds; beside the other workers, a job may get a third of a core
QUICK_JVM = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")  # these servers live for minutes
_PORTS = range(20_000, 32_000)  # below those that the kernel hands out
_reservations = []


def free_port():
    """It stays free while its server starts or is down: other test processes see its UDP twin taken."""
    for port in random.SystemRandom().sample(_PORTS, 100):
        twin = socket.socket(type=socket.SOCK_DGRAM)
        try:
            twin.bind(("127.0.0.1", port))
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            twin.close()
        else:
            _reservations.append(twin)
            return port
    raise OSError("no port is free")


def wait_for(condition, what, seconds=PATIENCE):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while True:
        started = time.thread_time()
        if value := condition():
            return value
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        # A costly condition must leave the processor to what it waits for.
        time.sleep(min(max(0.2, 5 * (time.thread_time() - started)), 1))


def accepts_connections(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server:
    def __init__(self, command, log, env=None):
        self.log = log
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=env,
                start_new_session=True,
            )

    def wait_until(self, condition, what):
        def met():
            if self.process.poll() is not None:
                raise RuntimeError(f"{what} ended:\n{self.log.read_text(errors='replace')[-3000:]}")
            return condition()

        return wait_for(met, what)

    @contextlib.contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def kill(self):
        """`kill -9`, with any workers that it started."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
