import numpy as np

from sim.buffers import repeated
from sim.codes import filled, record_type

RECORD = filled(record_type(floats="time", ints="job"), 1, time=7, job=-1)


def test_memory_is_reused_only_when_no_view_is_left():
    times = repeated(RECORD, 50_000)["time"][10:]
    times[:] = 3
    address, other = times.ctypes.data, repeated(RECORD, 50_000)
    assert not np.shares_memory(times, other)
    assert (times == 3).all()
    del times
    again = repeated(RECORD, 50_000)
    assert again["time"][10:].ctypes.data == address
    assert (again == RECORD).all()
