"""Requests for state, sent to jvm/StateBatches.java in batches. One alone costs as much as a hundred points.

Writes wait until a bundle ends, or until a read that must see them. Reads can be made ahead of time.
PyFlink sends each request on its own and has no API for this, so both sides use its private names.
"""

import copy
from collections.abc import Iterable
from typing import Any

from apache_beam.portability.api import beam_fn_api_pb2 as api
from pyflink.common import Row
from pyflink.version import __version__ as pyflink_version

BATCH = "edmstream batch"
_BATCH_KEY = api.StateKey(bag_user_state=api.StateKey.BagUserState(transform_id=BATCH))
_GET, _CLEAR = api.StateGetRequest(), api.StateClearRequest()
_FULL_BYTES = 1 << 20
_MOST_UNANSWERED = 4  # batches


class _Postponed:
    """Stands for the answer to a write. The batch's answer is awaited in its place."""

    error = ""

    def get(self, timeout: float | None = None) -> Any:
        return self


class StateChannel:
    """Takes over all the keyed state of the operator that `state` belongs to."""

    def __init__(self, state: Any, read_names: Iterable[str]) -> None:
        try:
            backend = state._remote_state_backend
            handler, send = backend._state_handler, backend.commit
            self._jvm, self._encode_key = handler._underlying, backend._key_coder_impl.encode
            self._templates = [backend.get_bag_state_key(name, b"", b"", None) for name in read_names]
        except AttributeError as error:
            raise RuntimeError(
                f"edmstream does not know how PyFlink {pyflink_version} keeps state ({error}): "
                "install the apache-flink and apache-beam that constraints.txt names"
            ) from error
        self._batch, self._batch_bytes = api.Elements(), 0
        self._unanswered: list[Any] = []
        self._read_ahead: dict[bytes, bytes] = {}
        # Beam's handler is shared by the operators of a process, so this one gets its own.
        backend._state_handler = own = copy.copy(handler)
        own._underlying = self

        def commit() -> None:
            send()
            self._send()
            self._await_answers(0)

        backend.commit = commit

    def read_ahead(self, tenants: Iterable[str], replace: bool = False) -> None:
        """Fetch these tenants' states in one round trip, or as many as fit. `replace` drops earlier ones."""
        if replace:
            self._read_ahead.clear()
        wanted = []
        for tenant in tenants:
            encoded = self._encode_key(Row(tenant))
            for key in self._templates:
                key.bag_user_state.key = encoded
                if (name := key.SerializeToString()) not in self._read_ahead:
                    wanted.append(name)
                    self._batch.data.add(data=api.StateRequest(state_key=key, get=_GET).SerializeToString())
        if wanted:
            self._send()
            found = api.Elements.FromString(self._await_answers(0))
            self._read_ahead.update(zip(wanted, (each.data for each in found.data), strict=False))

    # Beam calls these three.

    def get_raw(self, key: Any, continuation_token: bytes | None = None) -> tuple[bytes, bytes | None]:
        if (data := self._read_ahead.pop(key.SerializeToString(), None)) is not None:
            return data, None
        self._send()
        data, token = self._jvm.get_raw(key, continuation_token)
        return data, token

    def append_raw(self, key: Any, data: bytes) -> _Postponed:
        return self._write(api.StateRequest(state_key=key, append=api.StateAppendRequest(data=data)))

    def clear(self, key: Any) -> _Postponed:
        return self._write(api.StateRequest(state_key=key, clear=_CLEAR))

    def _write(self, request: Any) -> _Postponed:
        if self._read_ahead:
            self._read_ahead.pop(request.state_key.SerializeToString(), None)
        self._batch.data.add(data=(data := request.SerializeToString()))
        self._batch_bytes += len(data)
        if self._batch_bytes >= _FULL_BYTES:
            self._send()
            self._await_answers(_MOST_UNANSWERED)
        return _Postponed()

    def _send(self) -> None:
        if self._batch.data:
            self._unanswered.append(self._jvm.append_raw(_BATCH_KEY, self._batch.SerializeToString()))
            self._batch, self._batch_bytes = api.Elements(), 0

    def _await_answers(self, left: int) -> bytes:
        """Return what the last of them has read."""
        data = b""
        while len(self._unanswered) > left:
            answer = self._unanswered.pop(0).get()
            if answer.error:
                raise RuntimeError(f"Flink did not read or store a tenant's state: {answer.error}")
            data = answer.get.data
        return data
