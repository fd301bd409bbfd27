# Text and bytes, in their three encodings. Views point into the page, unless the values must first be put together.

cdef uint64_t HIGH_BITS = 0x8080808080808080ULL

# The DELTA_BYTE_ARRAY encoding: each value is a prefix of the one before it, and then a suffix.
cdef struct Prefixed:
    Deltas prefixes
    Deltas suffixes
    const uint8_t *previous
    int64_t previous_length

# Where views go, and the buffer that they point into.
cdef struct ViewTarget:
    View *views
    uint8_t *buffer
    int32_t buffer_number


# A plain value starts with its length in four bytes, just as a view does. So the view of a short value is the first 16
# bytes there, without those of the next value. These masks do that, by length; the last is for all long values.
cdef uint64_t VIEW_MASKS[INLINE_BYTES + 2][2]
for _length in range(INLINE_BYTES + 2):
    memset(VIEW_MASKS[_length], 255, 4 + _length if _length <= INLINE_BYTES else 8)


cdef int read_plain_views(Stream *stream, ViewTarget target, int64_t count) except -1 nogil:
    cdef int64_t row, at = stream.at - target.buffer, end = stream.end - target.buffer
    cdef uint64_t *out = <uint64_t *>target.views
    cdef uint64_t first, length, place
    cdef const uint64_t *masks
    for row in range(count):
        # At the end of the page this reads the padding, and the check below then fails whatever that holds.
        first = load_word(target.buffer + at)
        length = <uint32_t>first
        if at + 4 + <int64_t>length > end:
            fail("a value runs past the end of its page")
        masks = VIEW_MASKS[min(length, INLINE_BYTES + 1)]
        place = (<uint64_t>(at + 4) << 32 | <uint32_t>target.buffer_number) & -<uint64_t>(length > INLINE_BYTES)
        out[2 * row] = first & masks[0]
        out[2 * row + 1] = load_word(target.buffer + at + 8) & masks[1] | place
        at += 4 + length
    stream.at = target.buffer + at
    return 0


cdef int read_delta_length_views(Deltas *lengths, Stream *stream, ViewTarget target, int64_t count) except -1 nogil:
    cdef int64_t row, length
    for row in range(count):
        length = read_length(lengths)
        if length > bytes_left(stream):
            fail("a value runs past the end of its page")
        put_view(target.views + row, target.buffer, stream.at - target.buffer, length, target.buffer_number)
        stream.at += length
    return 0


cdef int64_t measure_prefixed(Prefixed ahead, int64_t suffix_bytes, int64_t *count, int64_t budget) except -1 nogil:
    """Check the lengths of the next values and give their sum. `count` is lowered if they exceed the budget."""
    cdef int64_t row, prefix, suffix, total = 0
    for row in range(min(count[0], ahead.prefixes.left + ahead.prefixes.ready_count - ahead.prefixes.next)):
        prefix, suffix = read_length(&ahead.prefixes), read_length(&ahead.suffixes)
        suffix_bytes -= suffix
        if prefix > ahead.previous_length or suffix_bytes < 0:
            fail("a value runs past the end of its page")
        ahead.previous_length = prefix + suffix
        if row and total + ahead.previous_length > budget:
            count[0] = row
            break
        total += ahead.previous_length
    return total


cdef int64_t read_prefixed(
    Prefixed *state, Stream *stream, ViewTarget target, int64_t count, int64_t fixed_width
) except -1 nogil:
    """Write values that `measure_prefixed` has checked, and give their size. Those of a fixed width get no views."""
    cdef int64_t row, prefix, suffix, at = 0
    for row in range(count):
        prefix, suffix = read_length(&state.prefixes), read_length(&state.suffixes)
        if prefix:
            memcpy(target.buffer + at, state.previous, prefix)
        memcpy(target.buffer + at + prefix, stream.at, suffix)
        stream.at += suffix
        state.previous, state.previous_length = target.buffer + at, prefix + suffix
        if not fixed_width:
            put_view(target.views + row, target.buffer, at, prefix + suffix, target.buffer_number)
        elif prefix + suffix != fixed_width:
            fail("a value has the wrong length for its column")
        at += prefix + suffix
    return at


cdef inline bint is_ascii(const uint8_t *text, int64_t size) noexcept nogil:
    cdef uint8_t seen = 0
    cdef int64_t at
    for at in range(size):
        seen |= text[at]
    return seen < 128


cdef inline bint is_utf8(const uint8_t *text, int64_t size) noexcept nogil:
    cdef int64_t at = 0, step
    while at < size:
        if at + 8 <= size and not load_word(text + at) & HIGH_BITS:
            at += 8
        elif text[at] < 128:
            at += 1
        else:
            step = character_size(text + at, size - at)
            if not step:
                return False
            at += step
    return True


cdef int check_utf8(ViewTarget target, int64_t count, const uint8_t *start, const uint8_t *end) except -1 nogil:
    """The values lie between `start` and `end`, perhaps among their lengths."""
    cdef const View *view
    cdef const uint8_t *text
    cdef int64_t row
    if is_ascii(start, end - start):
        return 0
    for row in range(count):
        view = target.views + row
        text = <const uint8_t *>view + 4 if view.length <= INLINE_BYTES else target.buffer + view.offset
        if not ((view.length >= 64 and is_ascii(text, view.length)) or is_utf8(text, view.length)):
            with gil:
                raise Unreadable("it holds text that is not UTF-8")
    return 0
