# The DELTA_BINARY_PACKED encoding of integers: blocks of differences, each of several bit-packed miniblocks.

cdef struct Deltas:
    Stream stream
    int64_t miniblocks_per_block, values_per_miniblock
    # The values that have not been unpacked yet, in all and in the current miniblock.
    int64_t left, left_in_miniblock
    # The widths of the block's remaining miniblocks.
    Stream widths
    int width
    uint64_t least_delta
    const uint8_t *bits
    # Values are unpacked eight at a time. Those from `next` on have not been given out.
    uint64_t ready[8]
    int next, ready_count

ctypedef fused Integer:
    int32_t
    int64_t


cdef int start_deltas(Deltas *deltas, Stream stream) except -1 nogil:
    cdef uint64_t block = read_varint(&stream), miniblocks = read_varint(&stream), count = read_varint(&stream)
    memset(deltas, 0, sizeof(Deltas))
    deltas.ready[0] = read_zigzag(&stream)
    if stream.failed or not 0 < miniblocks <= block <= INT32_MAX or block % (8 * miniblocks) or count > INT32_MAX:
        fail("the header of a delta encoding is malformed")
    deltas.stream, deltas.miniblocks_per_block, deltas.values_per_miniblock = stream, miniblocks, block // miniblocks
    deltas.ready_count = count > 0
    deltas.left = count - deltas.ready_count
    return 0


cdef int next_miniblock(Deltas *deltas) except -1 nogil:
    if not bytes_left(&deltas.widths):
        deltas.least_delta = read_zigzag(&deltas.stream)
        deltas.widths = take(&deltas.stream, deltas.miniblocks_per_block)
    deltas.width = read_byte(&deltas.widths)
    deltas.left_in_miniblock = min(deltas.values_per_miniblock, deltas.left)
    # Writers may leave out the padding of the last miniblock.
    cdef int64_t size = min(deltas.values_per_miniblock // 8 * deltas.width, bytes_left(&deltas.stream))
    if deltas.stream.failed or not deltas.left or deltas.width > 64 or deltas.left_in_miniblock * deltas.width > 8 * size:
        fail("a page has fewer values than it claims")
    deltas.bits = take(&deltas.stream, size).at
    return 0


cdef int unpack_deltas(Deltas *deltas) except -1 nogil:
    if not deltas.left_in_miniblock:
        next_miniblock(deltas)
    cdef int at, bit, width = deltas.width, count = min(deltas.left_in_miniblock, 8)
    cdef uint64_t delta, value = deltas.ready[deltas.ready_count - 1], least_delta = deltas.least_delta
    cdef uint64_t mask = (<uint64_t>1 << width) - 1 if width < 64 else ~<uint64_t>0
    cdef const uint8_t *bits = deltas.bits
    for at in range(count):
        bit = at * width
        delta = load_word(bits + (bit >> 3)) >> (bit & 7)
        if width > 56:
            delta |= <uint64_t>bits[(bit >> 3) + 8] << 1 << (63 - (bit & 7))
        value += least_delta + (delta & mask)
        deltas.ready[at] = value
    deltas.bits += width
    deltas.left -= count
    deltas.left_in_miniblock -= count
    deltas.next, deltas.ready_count = 0, count
    return 0


cdef inline int read_deltas(Deltas *deltas, Integer *out, int64_t count) except -1 nogil:
    cdef int64_t done = 0, step, at
    while done < count:
        if deltas.next == deltas.ready_count:
            unpack_deltas(deltas)
        step = min(deltas.ready_count - deltas.next, count - done)
        for at in range(step):
            out[done + at] = <Integer>deltas.ready[deltas.next + at]
        deltas.next += step
        done += step
    return 0


cdef int start_lengths(Deltas *lengths, Stream *stream) except -1 nogil:
    """Start on the lengths at the front of a stream, and move the stream past them."""
    start_deltas(lengths, stream[0])
    cdef Deltas ahead = lengths[0]
    while ahead.left:
        next_miniblock(&ahead)
        ahead.left -= ahead.left_in_miniblock
    stream.at = ahead.stream.at
    return 0


cdef inline int64_t read_length(Deltas *lengths) except -1 nogil:
    if lengths.next == lengths.ready_count:
        unpack_deltas(lengths)
    lengths.next += 1
    cdef int32_t length = <int32_t>lengths.ready[lengths.next - 1]
    if length < 0:
        fail("a value has a negative length")
    return length
