"""PyFlink's and Beam's own classes, from the operator down to the requests that would go to the JVM."""

from collections import defaultdict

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

from edm_job.engines.flink.state_channel import BATCH, StateChannel

TENANTS = ("a", "b", "c")


class Jvm:
    """Stores state, as jvm/StateBatches.java does, and counts the requests."""

    def __init__(self, error="", most_reads=100):
        self.requests, self.stored = 0, defaultdict(bytes)
        self._error, self._most_reads = error, most_reads

    def get_raw(self, key, continuation_token=None):
        self.requests += 1
        return self.stored[key.SerializeToString()], None

    def append_raw(self, key, data):
        assert key.bag_user_state.transform_id == BATCH
        self.requests += 1
        found = api.Elements()
        for each in api.Elements.FromString(data).data:
            request = api.StateRequest.FromString(each.data)
            name = request.state_key.SerializeToString()
            if request.HasField("clear"):
                self.stored[name] = b""
            elif request.HasField("append"):
                self.stored[name] += request.append.data
            elif request.HasField("get") and len(found.data) < self._most_reads:
                found.data.add(data=self.stored[name])
        return _Future().set(api.StateResponse(error=self._error, get={"data": found.SerializeToString()}))


class Idle(KeyedProcessFunction):
    def process_element(self, value, ctx):
        return iter(())


class Operator:
    def __init__(self, jvm, cached_states=0):
        self.handler = GlobalCachingStateHandler(StateCache(0), jvm)
        keys = from_type_info(Types.ROW([Types.STRING()]))
        self.backend = RemoteKeyedStateBackend(self.handler, keys, None, cached_states, 0, 0)
        function = UserDefinedDataStreamFunction(
            function_type=UserDefinedDataStreamFunction.KEYED_PROCESS, payload=cloudpickle.dumps(Idle())
        )
        self.end_bundle = StatefulOperation(function, self.backend, None).finish
        context = StreamingRuntimeContext.of(function.runtime_context, None, self.backend)
        self.value = context.get_state(ValueStateDescriptor("value", Types.STRING()))
        self.list = context.get_list_state(ListStateDescriptor("list", Types.STRING()))
        self.channel = StateChannel(self.value, ("value", "list"))

    def write(self, text):
        for tenant in TENANTS:
            self.backend.set_current_key(Row(tenant))
            self.value.update(tenant + text)
            self.list.update([tenant, text])

    def read_all(self):
        found = []
        for tenant in TENANTS:
            self.backend.set_current_key(Row(tenant))
            found.append((self.value.value(), list(self.list.get())))
        return found


def written(text):
    return [(tenant + text, [tenant, text]) for tenant in TENANTS]


def jvm_with(text, **options):
    operator = Operator(jvm := Jvm(**options))
    operator.write(text)
    operator.end_bundle()
    jvm.requests = 0
    return jvm


# Users may switch PyFlink's own cache on. A small one makes it write in the middle of a bundle.
@pytest.mark.parametrize("cached_states", [0, 2, 1000])
def test_all_the_writes_of_a_bundle_are_one_request(cached_states):
    operator = Operator(jvm := jvm_with("1"), cached_states)
    operator.write("2")
    operator.end_bundle()
    assert jvm.requests == 1
    assert Operator(jvm).read_all() == written("2")


@pytest.mark.parametrize("cached_states", [0, 2, 1000])
def test_a_read_sees_the_writes_before_it_even_if_it_was_made_ahead(cached_states):
    operator = Operator(jvm_with("1"), cached_states)
    operator.channel.read_ahead(TENANTS)
    operator.write("2")
    assert operator.read_all() == written("2")
    operator.write("3")
    operator.channel.read_ahead(TENANTS)
    assert operator.read_all() == written("3")


@pytest.mark.parametrize(("most_reads", "requests"), [(100, 1), (3, 4)])
def test_reading_ahead_is_one_request_for_all_that_fits(most_reads, requests):
    operator = Operator(jvm := jvm_with("1", most_reads=most_reads))
    operator.channel.read_ahead(TENANTS)
    assert operator.read_all() == written("1")
    assert jvm.requests == requests


def test_large_writes_do_not_pile_up():
    operator = Operator(jvm := Jvm())
    operator.write("x" * 2**20)
    assert jvm.requests == 2 * len(TENANTS)


def test_a_failed_write_fails_its_bundle():
    operator = Operator(Jvm("the disk is full"))
    operator.write("1")
    with pytest.raises(RuntimeError, match="did not read or store a tenant's state: the disk is full"):
        operator.end_bundle()


def test_other_operators_of_the_process_keep_beams_handler():
    operator = Operator(jvm := Jvm())
    assert operator.handler._underlying is jvm


@pytest.mark.parametrize("name", ["_remote_state_backend", "_state_handler", "_key_coder_impl"])
def test_a_name_that_pyflink_no_longer_has_is_an_error(name):
    operator = Operator(Jvm())
    delattr(operator.value if name in vars(operator.value) else operator.backend, name)
    with pytest.raises(RuntimeError, match=f"does not know how PyFlink .* keeps state .*'{name}'"):
        StateChannel(operator.value, ())
