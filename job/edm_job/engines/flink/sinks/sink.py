"""What the job asks of a sink."""

from typing import Protocol

from pyflink.common import Types
from pyflink.common.typeinfo import TypeInformation
from pyflink.datastream import DataStream


class Sink(Protocol):
    """It is pickled into the process function, so it holds no Java object and no secret."""

    def block(self, tenant: str, lines: list[bytes]) -> bytes:
        """The record that carries a tenant's JSON lines out of Python."""

    def attach(self, blocks: DataStream, stream: str) -> None: ...


def bytes_type() -> TypeInformation:
    return Types.PRIMITIVE_ARRAY(Types.BYTE())
