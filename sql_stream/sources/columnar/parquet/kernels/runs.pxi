# The RLE encoding of levels, dictionary codes and booleans: runs of one value, mixed with runs of bit-packed values.

cdef extern from *:
    """
    /* A copy of the loop for each width, in which every shift and offset is a constant. */
    #define UNPACK(W) case W: \\
        for (; groups; groups--, bits += W, out += 8) { \\
            _Pragma("GCC unroll 8") for (int i = 0; i < 8; i++) { \\
                uint64_t word; \\
                memcpy(&word, bits + i * (W) / 8, 8); \\
                out[i] = (uint32_t)(word >> i * (W) % 8 & ((1ULL << (W)) - 1)); \\
            } \\
        } \\
        break;
    #define UNPACK_4(W) UNPACK(W) UNPACK(W + 1) UNPACK(W + 2) UNPACK(W + 3)
    #define UNPACK_16(W) UNPACK_4(W) UNPACK_4(W + 4) UNPACK_4(W + 8) UNPACK_4(W + 12)
    static void unpack_groups(const uint8_t *restrict bits, int width, int64_t groups, uint32_t *restrict out) {
        switch (width) { UNPACK(0) UNPACK_16(1) UNPACK_16(17) }
    }
    """
    void unpack_groups(const uint8_t *bits, int width, int64_t groups, uint32_t *out) noexcept nogil

cdef struct Runs:
    Stream stream
    int width
    # The values left in the current run. It repeats `value` if `bits` is NULL.
    int64_t left
    uint32_t value
    const uint8_t *bits
    int64_t unpacked

# Each byte's bits, as eight bytes.
cdef uint64_t BITS_AS_BYTES[256]
for _byte in range(256):
    BITS_AS_BYTES[_byte] = sum([(_byte >> _bit & 1) << 8 * _bit for _bit in range(8)])


cdef inline Runs start_runs(Stream stream, int width) noexcept nogil:
    return Runs(stream, width, 0, 0, NULL, 0)


cdef inline Runs start_plain_bits(Stream stream) noexcept nogil:
    """Plain booleans are one bit-packed run without its header."""
    return Runs(Stream(stream.end, stream.end, False), 1, 8 * bytes_left(&stream), 0, stream.at, 0)


cdef inline int next_run(Runs *runs) except -1 nogil:
    cdef uint64_t header = read_varint(&runs.stream)
    cdef int64_t size
    cdef Stream value
    runs.left = min(header >> 1, <uint64_t>INT32_MAX)
    if header & 1:
        # Writers may leave out the padding of the last run.
        size = min(runs.left * runs.width, bytes_left(&runs.stream))
        runs.left = 8 * runs.left if size == runs.left * runs.width else 8 * size // runs.width
        runs.bits, runs.unpacked = take(&runs.stream, size).at, 0
    else:
        value = take(&runs.stream, (runs.width + 7) // 8)
        runs.bits, runs.value = NULL, load_word(value.at) & ((<uint64_t>1 << 8 * bytes_left(&value)) - 1)
    if runs.stream.failed:
        fail("a page has fewer values than it claims")
    return 0


cdef inline uint32_t unpack_one(const Runs *runs, int64_t place) noexcept nogil:
    cdef int64_t bit = (runs.unpacked + place) * runs.width
    return load_word(runs.bits + (bit >> 3)) >> (bit & 7) & ((<uint64_t>1 << runs.width) - 1)


cdef int read_codes(Runs *runs, uint32_t *out, int64_t count, uint32_t dictionary_size) except -1 nogil:
    cdef int64_t done = 0, step, head, groups, at
    cdef uint32_t value, outside = 0
    while done < count:
        if not runs.left:
            next_run(runs)
        step = min(runs.left, count - done)
        if runs.bits == NULL:
            value = runs.value
            for at in range(done, done + step):
                out[at] = value
        else:
            head = min(-runs.unpacked & 7, step)
            groups = (step - head) >> 3
            for at in range(head):
                out[done + at] = unpack_one(runs, at)
            unpack_groups(runs.bits + ((runs.unpacked + head) >> 3) * runs.width, runs.width, groups, out + done + head)
            for at in range(head + 8 * groups, step):
                out[done + at] = unpack_one(runs, at)
            runs.unpacked += step
        runs.left -= step
        done += step
    for at in range(count):
        outside |= out[at] >= dictionary_size
    if outside:
        fail("a code lies outside its dictionary")
    return 0


cdef int64_t read_flags(Runs *runs, uint8_t *out, int64_t count, uint32_t highest) except -1 nogil:
    """Mark the values that equal `highest`, and give their number. No value may exceed it."""
    cdef int64_t done = 0, marked = 0, step, at
    cdef uint32_t value, largest = 0
    cdef uint64_t flags
    while done < count:
        if not runs.left:
            next_run(runs)
        step = min(runs.left, count - done)
        if runs.bits == NULL:
            memset(out + done, runs.value == highest, step)
            marked += step if runs.value == highest else 0
            largest = max(largest, runs.value)
        else:
            at = 0
            while at < step:
                if runs.width == 1 and not (runs.unpacked + at) & 7 and at + 8 <= step:
                    flags = BITS_AS_BYTES[runs.bits[(runs.unpacked + at) >> 3]]
                    memcpy(out + done + at, &flags, 8)
                    # The product's top byte is the sum of the eight bytes.
                    marked += flags * 0x0101010101010101ULL >> 56
                    at += 8
                else:
                    value = unpack_one(runs, at)
                    out[done + at] = value == highest
                    marked += value == highest
                    largest = max(largest, value)
                    at += 1
            runs.unpacked += step
        runs.left -= step
        done += step
    if largest > highest:
        fail("a level or a boolean is out of range")
    return marked


cdef int is_all_highest(Runs runs, int64_t count, uint32_t highest) except -1 nogil:
    """Whether the levels show at a glance that a page has no NULL."""
    cdef int64_t at, step
    cdef uint8_t common = 255
    while count and common == 255:
        next_run(&runs)
        step = min(runs.left, count)
        if runs.bits == NULL:
            common = 255 if runs.value == highest else 0
        elif runs.width == 1:
            for at in range(step >> 3):
                common &= runs.bits[at]
            if step & 7:
                common &= runs.bits[step >> 3] | 255 << (step & 7)
        else:
            return False
        count -= step
    return common == 255
