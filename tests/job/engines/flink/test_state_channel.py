"""PyFlink's and Beam's own classes, from the operator down to the requests that would go to the JVM."""

from collections import defaultdict
from io import BytesIO

import cloudpickle
import pytest
from apache_beam.portability.api import beam_fn_api_pb2 as api
from apache_beam.runners.worker.sdk_worker import GlobalCachingStateHandler, _Future
from apache_beam.runners.worker.statecache import StateCache
from pyflink.common import Row, Types
from pyflink.datastream import KeyedProcessFunction
from pyflink.datastream.state import ListStateDescriptor, ValueStateDescriptor
from pyflink.fn_execution.coders import from_type_info
from pyflink.fn_execution.datastream.process.operations import StatefulOperation
from pyflink.fn_execution.datastream.process.runtime_context import StreamingRuntimeContext
from pyflink.fn_execution.flink_fn_execution_pb2 import UserDefinedDataStreamFunction
from pyflink.fn_execution.state_impl import RemoteKeyedStateBackend

from edm_job.engines.flink.sinks.sink import bytes_type
from edm_job.engines.flink.state_channel import APPEND, BATCH, CLEAR, REQUEST, StateChannel

TENANTS = ("a", "b", "c")


class Jvm:
    """Stores state, as jvm/StateBatches.java does, and counts the requests."""

    def __init__(self, error="", most_reads=100):
        self.requests, self.stored = 0, defaultdict(bytes)
        self._error, self._most_reads = error, most_reads

    def get_raw(self, key, continuation_token=None):
        return self.stored[key.bag_user_state.user_state_id.encode(), key.bag_user_state.key], None

    def append_raw(self, key, data):
        assert key.bag_user_state.transform_id == BATCH
        self.requests += 1
        batch, found = BytesIO(data), []
        while head := batch.read(REQUEST.size):
            kind, *lengths = REQUEST.unpack(head)
            state, tenant, added = map(batch.read, lengths)
            if kind == CLEAR:
                self.stored[state, tenant] = b""
            elif kind == APPEND:
                self.stored[state, tenant] += added
            elif len(found) < self._most_reads:
                found.append(len(read := self.stored[state, tenant]).to_bytes(4, "big") + read)
        return _Future().set(api.StateResponse(error=self._error, get={"data": b"".join(found)}))


class Idle(KeyedProcessFunction):
    def process_element(self, value, ctx):
        return iter(())


class Operator:
    def __init__(self, jvm):
        handler = GlobalCachingStateHandler(StateCache(0), jvm)
        keys = from_type_info(Types.ROW([Types.STRING()]))
        self.backend = RemoteKeyedStateBackend(handler, keys, None, 0, 0, 0)
        function = UserDefinedDataStreamFunction(
            function_type=UserDefinedDataStreamFunction.KEYED_PROCESS, payload=cloudpickle.dumps(Idle())
        )
        self.end_bundle = StatefulOperation(function, self.backend, None).finish
        context = StreamingRuntimeContext.of(function.runtime_context, None, self.backend)
        self.value = context.get_state(ValueStateDescriptor("value", bytes_type()))
        self.list = context.get_list_state(ListStateDescriptor("list", bytes_type()))
        self.channel = StateChannel(self.value, ("value", "list"))

    def write(self, text):
        for tenant, (value, (first, *rest)) in zip(TENANTS, written(text), strict=True):
            self.channel.write(tenant, "value", value)
            self.channel.write(tenant, "list", [first])
            self.channel.write(tenant, "list", rest, replace=False)

    def read_all(self):
        return list(map(self.channel.read, TENANTS))


def written(text):
    return [[[(tenant + text).encode()], [tenant.encode(), b"", text.encode()]] for tenant in TENANTS]


def jvm_with(text, **options):
    operator = Operator(jvm := Jvm(**options))
    operator.write(text)
    operator.end_bundle()
    jvm.requests = 0
    return jvm


def test_all_the_writes_of_a_bundle_are_one_request():
    operator = Operator(jvm := jvm_with("1"))
    operator.write("2")
    operator.end_bundle()
    assert jvm.requests == 1
    assert Operator(jvm).read_all() == written("2")


def test_the_state_is_as_pyflink_keeps_it():
    operator = Operator(jvm_with("1"))
    operator.backend.set_current_key(Row("a"))
    assert [[operator.value.value()], list(operator.list.get())] == written("1")[0]


@pytest.mark.parametrize("is_answered", [False, True])
def test_a_read_sees_the_writes_before_it_even_if_it_was_made_ahead(is_answered):
    operator = Operator(jvm_with("1"))
    operator.channel.read_ahead(TENANTS)
    if is_answered:
        operator.end_bundle()
    operator.write("2")
    assert operator.read_all() == written("2")
    operator.write("3")
    operator.channel.read_ahead(TENANTS)
    assert operator.read_all() == written("3")


@pytest.mark.parametrize(("most_reads", "requests"), [(100, 1), (2, 3)])
def test_reading_ahead_is_one_request_for_all_that_fits(most_reads, requests):
    operator = Operator(jvm := jvm_with("1", most_reads=most_reads))
    operator.channel.read_ahead(TENANTS)
    assert operator.read_all() == written("1")
    assert jvm.requests == requests


def test_the_last_two_reads_ahead_are_kept():
    operator = Operator(jvm := jvm_with("1"))
    for tenant in TENANTS:
        operator.channel.read_ahead([tenant])
    assert operator.read_all() == written("1")
    assert jvm.requests == len(TENANTS) + 1


def test_large_writes_do_not_pile_up():
    operator = Operator(jvm := Jvm())
    operator.write("x" * 2**20)
    assert jvm.requests == 2 * len(TENANTS)


def test_a_failed_write_fails_its_bundle():
    operator = Operator(Jvm("the disk is full"))
    operator.write("1")
    with pytest.raises(RuntimeError, match="did not read or store a tenant's state: the disk is full"):
        operator.end_bundle()


@pytest.mark.parametrize("name", ["_remote_state_backend", "_state_handler", "_key_coder_impl"])
def test_a_name_that_pyflink_no_longer_has_is_an_error(name):
    operator = Operator(Jvm())
    delattr(operator.value if name in vars(operator.value) else operator.backend, name)
    with pytest.raises(RuntimeError, match=f"does not know how PyFlink .* keeps state .*'{name}'"):
        StateChannel(operator.value, ())
