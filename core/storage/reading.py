"""Reads a large file quickly."""

import ctypes
import io
import mmap
import os
import sys

_LARGE = 16 * 2**20


def read_whole(descriptor: int) -> bytes:
    """From its start. Most of the time goes to faulting in fresh memory, so Linux is asked for huge pages."""
    with open(descriptor, "rb", buffering=0, closefd=False) as file:  # a buffered read would copy it twice
        file.seek(0)
        size = os.fstat(descriptor).st_size
        if sys.platform != "linux" or size < _LARGE:
            return file.read()
        buffer = io.BytesIO(bytes(size))  # it lends its bytes for writing, and gives them up without a copy
        with buffer.getbuffer() as view:
            first_page = ctypes.addressof(ctypes.c_char.from_buffer(view)) // mmap.PAGESIZE * mmap.PAGESIZE
            ctypes.CDLL(None).madvise(ctypes.c_void_p(first_page), ctypes.c_size_t(size), mmap.MADV_HUGEPAGE)
            count = file.readinto(view)
        buffer.truncate(count)
        return buffer.getvalue() + file.read()  # it may have grown, or come in parts
