"""The check of UTF-8 that the readers share."""

from libc.stdint cimport uint8_t


cdef inline Py_ssize_t character_size(const uint8_t *text, Py_ssize_t left) noexcept nogil:
    """The bytes in a character that is not ASCII; 0 if they are not UTF-8."""
    cdef uint8_t lead = text[0]
    cdef Py_ssize_t at, size = 2 if lead < 0xE0 else 3 if lead < 0xF0 else 4
    if not 0xC2 <= lead <= 0xF4 or size > left:
        return 0
    for at in range(1, size):
        if text[at] & 0xC0 != 0x80:
            return 0
    if lead == 0xE0 and text[1] < 0xA0 or lead == 0xED and text[1] > 0x9F:
        return 0
    if lead == 0xF0 and text[1] < 0x90 or lead == 0xF4 and text[1] > 0x8F:
        return 0
    return size
