"""Tenants' keyed state, read and written through jvm/StateBatches.java in batches.

PyFlink sends each request on its own, which costs as much as a hundred points, and has no API for batches. So
both sides use its private names. Writes wait until a bundle ends or a read follows. Reads can be asked for
ahead of time, and are then served while Python works.

A request is its kind and three lengths, then the state's id, the key, and the data. An answer is each read's
data after its length. In PyFlink's state, each value stands after its length too.
"""

import struct
from collections import deque
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from apache_beam.portability.api import beam_fn_api_pb2 as api
from pyflink.common import Row
from pyflink.version import __version__ as pyflink_version

BATCH = "edmstream batch"
GET, CLEAR, APPEND = range(3)
REQUEST = struct.Struct(">B3I")
_BATCH_KEY = api.StateKey(bag_user_state=api.StateKey.BagUserState(transform_id=BATCH))
_FULL_BYTES = 1 << 20
_MOST_UNANSWERED = 4  # batches
_KEPT_KEYS = 512  # from a tenant's read to its write

Stored = list[list[bytes]]  # the values in each of the states that are read
_Asked = dict[str, Stored | None]  # None until the answer has come, or if there was no room in it


class StateChannel:
    """Serves the operator that `state` belongs to, which must not use these states in any other way."""

    def __init__(self, state: Any, read_names: Iterable[str], other_names: Iterable[str] = ()) -> None:
        self._read_names = list(read_names)
        try:
            backend = state._remote_state_backend
            self._jvm, encode = backend._state_handler._underlying, backend._key_coder_impl.encode
            self._ids = {
                name: backend.get_bag_state_key(name, b"", b"", None).bag_user_state.user_state_id.encode()
                for name in (*self._read_names, *other_names)
            }
            commit = backend.commit
        except AttributeError as error:
            raise RuntimeError(
                f"edmstream does not know how PyFlink {pyflink_version} keeps state ({error}): "
                "install the apache-flink and apache-beam that constraints.txt names"
            ) from error
        self._batch: list[bytes] = []
        self._batch_bytes = 0
        self._unanswered: deque[tuple[Any, list[str], _Asked]] = deque()
        self._ahead: deque[_Asked] = deque(maxlen=2)
        self._key_of = lru_cache(_KEPT_KEYS)(lambda tenant: encode(Row(tenant)))

        def end_bundle() -> None:
            commit()
            self._send({})
            self._await_answers(0)

        backend.commit = end_bundle

    def read_ahead(self, tenants: Iterable[str]) -> None:
        """Ask for these tenants, and do not wait. What was asked for before the last call is dropped."""
        self._ahead.append(self._ask(tenants))

    def read(self, tenant: str) -> Stored:
        for asked in self._ahead:
            if tenant in asked:
                while asked[tenant] is None and any(each is asked for *_, each in self._unanswered):
                    self._await_answers(len(self._unanswered) - 1)
                if (found := asked.pop(tenant)) is not None:
                    return found
        asked = self._ask([tenant])
        self._await_answers(0)
        found = asked[tenant]
        assert found is not None
        return found

    def write(self, tenant: str, name: str, values: list[bytes], replace: bool = True) -> None:
        for asked in self._ahead:
            asked.pop(tenant, None)
        if replace:
            self._add(CLEAR, tenant, name)
        if values:
            size = sum(map(len, values)) + 4 * len(values)
            self._add(APPEND, tenant, name, size)
            for value in values:
                self._batch += len(value).to_bytes(4, "big"), value
            self._batch_bytes += size
        if self._batch_bytes >= _FULL_BYTES:
            self._send({})
            self._await_answers(_MOST_UNANSWERED)

    def _ask(self, tenants: Iterable[str]) -> _Asked:
        asked: _Asked = dict.fromkeys(tenants)
        for tenant in asked:
            for name in self._read_names:
                self._add(GET, tenant, name)
        if asked:
            self._send(asked)
        return asked

    def _add(self, kind: int, tenant: str, name: str, size: int = 0) -> None:
        state, key = self._ids[name], self._key_of(tenant)
        self._batch += REQUEST.pack(kind, len(state), len(key), size), state, key

    def _send(self, asked: _Asked) -> None:
        if self._batch:
            future = self._jvm.append_raw(_BATCH_KEY, b"".join(self._batch))
            self._unanswered.append((future, list(asked), asked))
            self._batch, self._batch_bytes = [], 0

    def _await_answers(self, left: int) -> None:
        while len(self._unanswered) > left:
            future, tenants, asked = self._unanswered.popleft()
            if (answer := future.get()).error:
                raise RuntimeError(f"Flink did not read or store a tenant's state: {answer.error}")
            reads = iter(_fields(memoryview(answer.get.data)))
            for tenant, *states in zip(tenants, *[reads] * len(self._read_names), strict=False):
                if tenant in asked:  # else it has been written since
                    asked[tenant] = [list(map(bytes, _fields(state))) for state in states]


def _fields(data: memoryview) -> list[memoryview]:
    fields, stop = [], 0
    while stop < len(data):
        start = stop + 4
        stop = start + int.from_bytes(data[stop:start], "big")
        fields.append(data[start:stop])
    return fields
