# Check UTF-8, and read bytes that are not UTF-8 as Windows-1252.

# The five bytes that Windows-1252 leaves undefined keep their numbers, as in browsers.
cdef uint16_t WINDOWS[128]
for _byte in range(128, 256):
    WINDOWS[_byte - 128] = ord(bytes([_byte]).decode("cp1252", "ignore") or chr(_byte))


cdef inline Py_ssize_t put_character(uint8_t *out, uint32_t code) noexcept nogil:
    cdef Py_ssize_t at, size = 1 if code < 0x80 else 2 if code < 0x800 else 3 if code < 0x10000 else 4
    for at in range(size - 1, 0, -1):
        out[at] = 0x80 | code & 0x3F
        code >>= 6
    out[0] = code if size == 1 else <uint8_t>(0xF00 >> size) | code
    return size


def first_invalid(Buffer buffer not None):
    cdef const uint8_t *text = buffer.text
    cdef Py_ssize_t at = 0, size = buffer.size, step = 1
    cdef uint64_t word
    with nogil:
        while at < size and step:
            memcpy(&word, text + at, 8)
            word &= 0x8080808080808080ULL
            if not word:
                step = 8
            elif text[at] < 128:
                step = lowest_bit(word) >> 3
            else:
                step = character_size(text + at, size - at)
            at += step
    return at if at < size else -1


def from_windows_1252(Buffer buffer not None, bint keep_utf8):
    cdef Buffer result = new_buffer(3 * buffer.size)
    cdef const uint8_t *text = buffer.text
    cdef uint8_t *out = result.text
    cdef Py_ssize_t at = 0, size = buffer.size, done = 0, step
    with nogil:
        while at < size:
            if text[at] < 128:
                out[done] = text[at]
                done += 1
                at += 1
                continue
            step = character_size(text + at, size - at) if keep_utf8 else 0
            if step:
                memcpy(out + done, text + at, step)
                done += step
                at += step
            else:
                done += put_character(out + done, WINDOWS[text[at] - 128])
                at += 1
    return result.part(0, done)
