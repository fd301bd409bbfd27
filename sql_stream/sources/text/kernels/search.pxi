# Find and count bytes many at a time: with SSE2 on x86, and eight to a word elsewhere.

cdef extern from *:
    """
    #if defined(__SSE2__) && !defined(SQL_STREAM_PORTABLE)
    #include <emmintrin.h>
    /* For _mm_set1_epi8, GCC may store one byte and load four, and that load stalls. */
    static inline __m128i equal_to(__m128i bytes, uint8_t byte) {
        return _mm_cmpeq_epi8(bytes, _mm_set1_epi32(0x01010101u * byte));
    }
    static inline uint64_t match16(const uint8_t *text, uint8_t a, uint8_t b, uint8_t c) {
        __m128i bytes = _mm_loadu_si128((const __m128i *)text);
        return (uint32_t)_mm_movemask_epi8(_mm_or_si128(_mm_or_si128(equal_to(bytes, a), equal_to(bytes, b)), equal_to(bytes, c)));
    }
    static inline uint64_t equal16(const uint8_t *text, const uint8_t *other) {
        __m128i bytes = _mm_loadu_si128((const __m128i *)text);
        return (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_loadu_si128((const __m128i *)other)));
    }
    #else
    static inline uint64_t equal16(const uint8_t *text, const uint8_t *other) {
        uint64_t bits = 0;
        for (int at = 0; at < 16; at++) bits |= (uint64_t)(text[at] == other[at]) << at;
        return bits;
    }
    static inline uint64_t differs(uint64_t word, uint8_t byte) {
        word ^= 0x0101010101010101ULL * byte;
        return ((word & 0x7F7F7F7F7F7F7F7FULL) + 0x7F7F7F7F7F7F7F7FULL) | word;
    }
    static inline uint64_t match8(uint64_t word, uint8_t a, uint8_t b, uint8_t c) {
        uint64_t tops = ~(differs(word, a) & differs(word, b) & differs(word, c)) & 0x8080808080808080ULL;
        return tops * 0x0002040810204081ULL >> 56;
    }
    static inline uint64_t match16(const uint8_t *text, uint8_t a, uint8_t b, uint8_t c) {
        uint64_t words[2];
        memcpy(words, text, 16);
        return match8(words[0], a, b, c) | match8(words[1], a, b, c) << 8;
    }
    #endif
    """
    # Bit i is set if byte i is a, b or c.
    uint64_t match16(const uint8_t *text, uint8_t a, uint8_t b, uint8_t c) noexcept nogil
    # Bit i is set if the two have the same byte i.
    uint64_t equal16(const uint8_t *text, const uint8_t *other) noexcept nogil
    int lowest_bit "__builtin_ctzll" (uint64_t bits) noexcept nogil
    int leading_zeros "__builtin_clzll" (uint64_t bits) noexcept nogil
    bint rarely "unlikely" (bint condition) noexcept nogil

cdef enum:
    TAB = 9
    LF = 10
    CR = 13
    SPACE = 32
    QUOTE = 34
    BACKSLASH = 92

# The places of three bytes, handed out in order.
cdef struct Breaks:
    const uint8_t *text
    Py_ssize_t size
    Py_ssize_t base
    uint64_t ahead
    uint8_t a, b, c


cdef inline uint64_t match64(const uint8_t *text, uint8_t a, uint8_t b, uint8_t c) noexcept nogil:
    return (
        match16(text, a, b, c)
        | match16(text + 16, a, b, c) << 16
        | match16(text + 32, a, b, c) << 32
        | match16(text + 48, a, b, c) << 48
    )


cdef inline int count_bits(uint64_t bits) noexcept nogil:
    bits -= bits >> 1 & 0x5555555555555555ULL
    bits = (bits & 0x3333333333333333ULL) + (bits >> 2 & 0x3333333333333333ULL)
    return ((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >> 56


cdef inline void seek(Breaks *breaks, Py_ssize_t at) noexcept nogil:
    breaks.base = at
    breaks.ahead = match64(breaks.text + at, breaks.a, breaks.b, breaks.c)


cdef inline void pass_over(Breaks *breaks, Py_ssize_t at) noexcept nogil:
    """Drop the breaks before a place."""
    if at - breaks.base < 64:
        breaks.ahead &= ~<uint64_t>0 << (at - breaks.base)
    else:
        seek(breaks, at)


cdef inline Py_ssize_t next_break(Breaks *breaks) noexcept nogil:
    """The size of the text, once there are no more."""
    cdef Py_ssize_t at
    while not breaks.ahead:
        if breaks.base + 64 >= breaks.size:
            return breaks.size
        seek(breaks, breaks.base + 64)
    at = breaks.base + lowest_bit(breaks.ahead)
    breaks.ahead &= breaks.ahead - 1
    return min(at, breaks.size)


cdef inline Py_ssize_t find(const uint8_t *text, Py_ssize_t at, Py_ssize_t size, uint8_t byte) noexcept nogil:
    """The byte's first place from `at` on, or `size`."""
    cdef const uint8_t *found = <const uint8_t *>memchr(text + at, byte, size - at) if at < size else NULL
    return found - text if found != NULL else size


cdef inline Py_ssize_t find_any(
    const uint8_t *text, Py_ssize_t at, Py_ssize_t end, uint8_t a, uint8_t b, uint8_t c
) noexcept nogil:
    """The first place of any of three bytes from `at` on, or `end`. For short distances it is quicker than `find`."""
    cdef uint64_t found
    while at < end:
        found = match16(text + at, a, b, c) | match16(text + at + 16, a, b, c) << 16
        if found:
            return min(at + lowest_bit(found), end)
        at += 32
    return end


cdef inline bint starts_with(const uint8_t *text, const uint8_t *start, Py_ssize_t length) noexcept nogil:
    """Sixteen bytes of each must be readable."""
    if length > 16:
        return memcmp(text, start, length) == 0
    return (equal16(text, start) + 1) & ((1 << length) - 1) == 0


cdef inline Py_ssize_t after_last(const uint8_t *text, Py_ssize_t start, Py_ssize_t end, uint8_t byte) noexcept nogil:
    """The place after the byte's last one in a stretch, or 0."""
    while end > start:
        if text[end - 1] == byte:
            return end
        end -= 1
    return 0


cdef inline Py_ssize_t count_digits(const uint8_t *text, Py_ssize_t most) noexcept nogil:
    """How many digits the text starts with, eight at a time. Past `most` it stops counting soon, but not at once."""
    cdef Py_ssize_t count = 0
    cdef uint64_t word, others
    while True:
        memcpy(&word, text + count, 8)
        word ^= 0x3030303030303030ULL
        others = (word | (word + 0x7676767676767676ULL)) & 0x8080808080808080ULL
        if others or count >= most:
            return count + (lowest_bit(others) >> 3 if others else 0)
        count += 8


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - ord("0")) <= 9


cdef inline bint is_capital(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - ord("A")) < 26


cdef inline bint is_space(uint8_t byte) noexcept nogil:
    return byte == SPACE or TAB <= byte <= CR


cdef inline bint is_blank(const uint8_t *text, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    while start < end and is_space(text[start]):
        start += 1
    return start >= end


def survey(Buffer buffer not None, uint8_t newline):
    cdef const uint8_t *text = buffer.text
    cdef Py_ssize_t size = buffer.size, start = 0, at, lines = 0
    cdef uint8_t few, bits = 0
    with nogil:
        # Counting in a byte lets the compiler use the widest vectors.
        while start + 240 <= size:
            few = 0
            for at in range(240):
                few += text[start + at] == newline
                bits |= text[start + at]
            lines += few
            start += 240
        for at in range(start, size):
            lines += text[at] == newline
            bits |= text[at]
    return lines, bits < 128
