"""PyFlink waits for the answer to each write of state before it sends the next. This waits once a bundle.

Requests share one ordered channel, so a read still sees the writes before it.
"""

from typing import Any

from pyflink.version import __version__ as pyflink_version

# By name, as it can be imported only inside a JVM.
_THREAD_MODE_STATE = "pyflink.fn_execution.datastream.embedded.state_impl"


class _PipelinedHandler:
    def __init__(self, handler: Any) -> None:
        self._handler = handler
        self._clear, self._extend = handler.clear, handler.extend
        self._answers: list[Any] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._handler, name)

    def clear(self, *request: Any) -> None:
        self._answers.append(self._clear(*request))

    def extend(self, *request: Any) -> None:
        self._answers.append(self._extend(*request))

    def wait(self) -> None:
        answers, self._answers = self._answers, []
        for answer in answers:
            if error := answer.get().error.strip():
                raise RuntimeError(f"Flink did not store a tenant's state: {error}")


def pipeline_writes(state: Any) -> None:
    """For all the keyed state of the operator that `state` belongs to."""
    if type(state).__module__ == _THREAD_MODE_STATE:  # which has no round trips
        return
    try:
        backend = state._remote_state_backend
        handler, send = _PipelinedHandler(backend._state_handler), backend.commit
    except AttributeError as error:
        raise RuntimeError(
            f"edmstream does not know how PyFlink {pyflink_version} writes state ({error}): "
            "install the apache-flink and apache-beam that constraints.txt names"
        ) from error

    def commit() -> None:
        send()
        handler.wait()

    backend._state_handler, backend.commit = handler, commit
