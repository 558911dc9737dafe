from edm_job.engines.flink.sources.live import in_parcels


def rows_of(*rows):
    return [tuple(row) for row in in_parcels(rows)]


def test_chunks_cross_together_and_before_the_update():
    parcel = "\2\0\0\0\3\0\0\0éone\0\0\0\0\1\0\0\0x".encode()  # as in WatermarksTest.java
    assert rows_of(("é", b"one"), ("", b"x"), (None, b"{}")) == [("\0", parcel), (None, b"{}")]
    assert rows_of((None, b"{}")) == [(None, b"{}")]


def test_a_parcel_does_not_grow_without_end():
    *parcels, _ = rows_of(*[("a", bytes(100_000))] * 5, (None, b"{}"))
    assert [len(parcel) // 100_000 for _, parcel in parcels] == [2, 2, 1]
