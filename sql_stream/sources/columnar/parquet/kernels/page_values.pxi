# The state of decoding one page, whatever its encoding.

cdef enum:
    BOOLEAN = 0
    INT32 = 1
    INT64 = 2
    BYTE_ARRAY = 6
    FIXED_LEN_BYTE_ARRAY = 7

cdef enum:
    PLAIN = 0
    PLAIN_DICTIONARY = 2
    RLE = 3
    DELTA_BINARY_PACKED = 5
    DELTA_LENGTH_BYTE_ARRAY = 6
    DELTA_BYTE_ARRAY = 7
    RLE_DICTIONARY = 8
    BYTE_STREAM_SPLIT = 9

cdef struct PageValues:
    int physical_type
    bint is_text
    # The bytes of a decoded value: for a byte array, of its view.
    int64_t width
    int64_t encoding
    Stream stream
    Runs runs
    Deltas deltas
    Prefixed prefixed
    int64_t stream_size, streams_read
    uint32_t dictionary_size


cdef int start_values(PageValues *page, int64_t encoding, Stream stream) except -1:
    cdef int physical = page.physical_type, code_width
    cdef bint is_bytes = physical == BYTE_ARRAY or physical == FIXED_LEN_BYTE_ARRAY
    page.encoding = RLE_DICTIONARY if encoding == PLAIN_DICTIONARY else encoding
    if not bytes_left(&stream) and page.encoding != RLE_DICTIONARY:
        # A page of NULLs may lack even its encoding's header.
        page.encoding = PLAIN
    if page.encoding == RLE_DICTIONARY:
        code_width = read_byte(&stream)
        if code_width > 32:
            fail("a page's codes are too wide")
        page.runs = start_runs(stream, code_width)
    elif page.encoding == PLAIN:
        page.runs = start_plain_bits(stream)
    elif encoding == RLE and physical == BOOLEAN:
        page.runs = start_runs(take_sized(&stream), 1)
    elif encoding == DELTA_BINARY_PACKED and (physical == INT32 or physical == INT64):
        start_deltas(&page.deltas, stream)
    elif encoding == DELTA_LENGTH_BYTE_ARRAY and physical == BYTE_ARRAY:
        start_lengths(&page.deltas, &stream)
    elif encoding == DELTA_BYTE_ARRAY and is_bytes:
        start_lengths(&page.prefixed.prefixes, &stream)
        start_lengths(&page.prefixed.suffixes, &stream)
        page.prefixed.previous_length = 0
    elif encoding == BYTE_STREAM_SPLIT and physical != BOOLEAN and physical != BYTE_ARRAY:
        if bytes_left(&stream) % page.width:
            fail("a page ends in the middle of a value")
        page.stream_size, page.streams_read = bytes_left(&stream) // page.width, 0
    else:
        raise Unreadable(f"its encoding, number {encoding}, is not supported for its type")
    page.stream = stream
    return 0


cdef int read_values(PageValues *page, uint8_t *out, int64_t count, uint8_t *buffer, int32_t buffer_number) except -1 nogil:
    """Decode the next values, or their codes. `buffer` is the page, or else room for DELTA_BYTE_ARRAY to write in."""
    cdef ViewTarget target = ViewTarget(<View *>out, buffer, buffer_number)
    cdef const uint8_t *start = page.stream.at
    cdef int64_t size
    if page.encoding == RLE_DICTIONARY:
        read_codes(&page.runs, <uint32_t *>out, count, page.dictionary_size)
    elif page.physical_type == BOOLEAN:
        read_flags(&page.runs, out, count, 1)
    elif page.encoding == DELTA_BYTE_ARRAY:
        size = read_prefixed(&page.prefixed, &page.stream, target, count, 0 if page.physical_type == BYTE_ARRAY else page.width)
        if page.physical_type != BYTE_ARRAY:
            memcpy(out, buffer, size)
        elif page.is_text:
            check_utf8(target, count, buffer, buffer + size)
    elif page.physical_type == BYTE_ARRAY:
        if page.encoding == PLAIN:
            read_plain_views(&page.stream, target, count)
        else:
            read_delta_length_views(&page.deltas, &page.stream, target, count)
        if page.is_text:
            check_utf8(target, count, start, page.stream.at)
    elif page.encoding == DELTA_BINARY_PACKED and page.physical_type == INT32:
        read_deltas(&page.deltas, <int32_t *>out, count)
    elif page.encoding == DELTA_BINARY_PACKED:
        read_deltas(&page.deltas, <int64_t *>out, count)
    elif page.encoding == BYTE_STREAM_SPLIT:
        if count > page.stream_size - page.streams_read:
            fail("a page has fewer values than it claims")
        read_split_streams(start + page.streams_read, page.stream_size, page.width, out, count)
        page.streams_read += count
    else:
        if take(&page.stream, count * page.width).failed:
            fail("a page has fewer values than it claims")
        memcpy(out, start, count * page.width)
    return 0
