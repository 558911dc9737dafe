"""PyFlink's and Beam's own classes, from the operator down to the requests that would go to the JVM."""

import importlib
import sys
from collections import defaultdict
from types import SimpleNamespace

import cloudpickle
import pytest
from apache_beam.portability.api import beam_fn_api_pb2
from apache_beam.runners.worker.sdk_worker import GlobalCachingStateHandler, _Future
from apache_beam.runners.worker.statecache import StateCache
from pyflink.common import Types
from pyflink.datastream import KeyedProcessFunction
from pyflink.datastream.state import ListStateDescriptor, ValueStateDescriptor
from pyflink.fn_execution.coders import PickleCoder
from pyflink.fn_execution.datastream.process.operations import StatefulOperation
from pyflink.fn_execution.datastream.process.runtime_context import StreamingRuntimeContext
from pyflink.fn_execution.flink_fn_execution_pb2 import UserDefinedDataStreamFunction
from pyflink.fn_execution.state_impl import RemoteKeyedStateBackend

from edm_job.engines.flink.writes import pipeline_writes

TENANTS = ("a", "b", "c")
WRITES = 4 * len(TENANTS)  # a clear and an append, of a value and of a list


class Answer(_Future):
    def __init__(self, log, error):
        super().__init__()
        self._log = log
        self.set(beam_fn_api_pb2.StateResponse(error=error))

    def get(self, timeout=None):
        self._log.append("wait")
        return super().get(timeout)


class Jvm:
    """Stores state, and logs each write and each wait for an answer."""

    def __init__(self, failing_write=None):
        self.log = []
        self._stored = defaultdict(bytes)
        self._failing_write = failing_write

    def get_raw(self, key, continuation_token=None):
        return self._stored[key.SerializeToString()], None

    def append_raw(self, key, data):
        self._stored[key.SerializeToString()] += data
        return self._answer()

    def clear(self, key):
        self._stored[key.SerializeToString()] = b""
        return self._answer()

    def _answer(self):
        fails = self.log.count("write") == self._failing_write
        self.log.append("write")
        return Answer(self.log, "the disk is full" if fails else "")


class Idle(KeyedProcessFunction):
    def process_element(self, value, ctx):
        return iter(())


class Operator:
    def __init__(self, jvm, cached_states=1000):
        self.handler = GlobalCachingStateHandler(StateCache(0), jvm)
        self.backend = RemoteKeyedStateBackend(self.handler, PickleCoder(), None, cached_states, 0, 0)
        function = UserDefinedDataStreamFunction(
            function_type=UserDefinedDataStreamFunction.KEYED_PROCESS, payload=cloudpickle.dumps(Idle())
        )
        self.end_bundle = StatefulOperation(function, self.backend, None).finish
        context = StreamingRuntimeContext.of(function.runtime_context, None, self.backend)
        self.value = context.get_state(ValueStateDescriptor("value", Types.STRING()))
        self.list = context.get_list_state(ListStateDescriptor("list", Types.STRING()))

    def write(self, text):
        for tenant in TENANTS:
            self.backend.set_current_key(tenant)
            self.value.update(tenant + text)
            self.list.clear()
            self.list.add_all([tenant, text])

    def read(self, tenant):
        self.backend.set_current_key(tenant)
        return self.value.value(), list(self.list.get())


def test_pyflink_alone_waits_between_writes():
    operator = Operator(jvm := Jvm())
    operator.write("1")
    operator.end_bundle()
    assert jvm.log == ["write", "write", "wait"] * (WRITES // 2)


# A small cache makes PyFlink write in the middle of a bundle, and none makes it write at once.
@pytest.mark.parametrize("cached_states", [1000, 2, 0])
def test_a_bundle_sends_all_its_writes_and_then_waits_for_each(cached_states):
    operator = Operator(jvm := Jvm(), cached_states)
    pipeline_writes(operator.value)
    for text in ("1", "2"):
        jvm.log.clear()
        operator.write(text)
        assert operator.read("a") == ("a" + text, ["a", text])
        operator.end_bundle()
        assert jvm.log == ["write"] * WRITES + ["wait"] * WRITES
        restored = Operator(jvm)
        assert [restored.read(tenant) for tenant in TENANTS] == [(t + text, [t, text]) for t in TENANTS]


@pytest.mark.parametrize("failing_write", range(WRITES))
def test_any_failed_write_fails_its_bundle(failing_write):
    operator = Operator(Jvm(failing_write))
    pipeline_writes(operator.value)
    operator.write("1")
    with pytest.raises(RuntimeError, match="did not store a tenant's state: the disk is full"):
        operator.end_bundle()


@pytest.mark.parametrize("name", ["_remote_state_backend", "_state_handler", "commit", "clear", "extend"])
def test_a_name_that_pyflink_no_longer_has_is_an_error(monkeypatch, name):
    operator = Operator(Jvm())
    owners = (operator.value, operator.backend, type(operator.backend), *type(operator.handler).__mro__)
    for owner in owners:
        if name in vars(owner):
            monkeypatch.delattr(owner, name)
    with pytest.raises(RuntimeError, match=f"does not know how PyFlink .* writes state .*'{name}'"):
        pipeline_writes(operator.value)


def test_the_state_of_thread_mode_is_left_alone(monkeypatch):
    monkeypatch.setitem(sys.modules, "pemja", SimpleNamespace(findClass=str))  # the real one needs a JVM
    embedded = importlib.import_module("pyflink.fn_execution.datastream.embedded.state_impl")
    state = embedded.ValueStateImpl(None, None)
    before = dict(vars(state))
    pipeline_writes(state)
    assert vars(state) == before
