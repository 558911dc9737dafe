"""Write a finite input, parsed, sorted and packed, into one file for jvm/StagedFormat.java to read.

Flink's file source promises no order and knows no row numbers, encodings or quoted line breaks, so files are
read before the job starts. A row is whether it has a tenant, then the tenant and the chunk, each after its
length.
"""

from collections.abc import Iterable
from pathlib import Path

from edm_job.records import chunks
from edm_job.records.batch import Batch


def stage(batches: Iterable[tuple[Batch, int]], path: Path) -> None:
    with path.open("wb") as file:
        for batch, mark in batches:
            for tenant, chunk in chunks.pack(batch):
                file.writelines([b"\1", *_field(tenant.encode()), *_field(chunk)])
            file.writelines([b"\0", *_field(b""), *_field(b'{"watermark":%d}' % mark)])


def _field(data: bytes) -> tuple[bytes, bytes]:
    return len(data).to_bytes(4, "big"), data
