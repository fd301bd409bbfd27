# Find where the last whole record of some delimited text ends, without splitting it.

cdef Py_ssize_t pass_regular_records(
    const uint8_t *text, Py_ssize_t start, Py_ssize_t size, const Syntax *syntax
) noexcept nogil:
    """The place after the records from `start` on whose quotes can be matched in bulk."""
    cdef QuoteScan scan = QuoteScan(0, 1, 0, False, False)
    cdef Py_ssize_t base = start
    cdef uint64_t ends
    while base + 64 < size and not scan.stopped:
        ends = breaks_outside_quotes(text + base, syntax, &scan) & match64(text + base, LF, LF, LF)
        start = base + 64 - leading_zeros(ends | 1) if ends else start
        base += 64
    return start


cdef Py_ssize_t find_record_end(const uint8_t *text, Py_ssize_t at, Py_ssize_t size, const Syntax *syntax) noexcept nogil:
    """The line end of the record that starts at `at`, or `size`."""
    cdef bint has_escapes
    cdef int escape
    at += syntax.newline == CR and text[at] == LF
    if at < size and has_comments(syntax) and is_comment(text, at, size, syntax):
        return find(text, at, size, syntax.newline)
    while at < size:
        while at < size and text[at] == SPACE and syntax.trim and syntax.delimiter != SPACE:
            at += 1
        if at < size and text[at] == syntax.quote:
            at = end_of_quoted(text, at + 1, size, syntax, &escape, &has_escapes)
            at = end_of_unquoted(text, at + 1, size, syntax, -1)
        elif at < size and text[at] == ord("{") and syntax.braces:
            at = find(text, at, size, syntax.newline)
        else:
            at = end_of_unquoted(text, at, size, syntax, syntax.escape)
        if at < size and text[at] == syntax.newline:
            return at
        at += 1
    return size


def end_of_records(Buffer buffer not None, Syntax syntax):
    cdef const uint8_t *text = buffer.text
    cdef Py_ssize_t size = buffer.size, start = 0, end, next_quote = -1, next_escape = -1
    cdef bint in_bulk = syntax.quote >= 0 and syntax.newline == LF and not syntax.trim
    with nogil:
        while start < size:
            if next_quote < start:
                next_quote = find(text, start, size, syntax.quote) if syntax.quote >= 0 else size
            if next_escape < start:
                next_escape = find(text, start, size, syntax.escape) if syntax.escape >= 0 else size
            # Before the next quote or escape, every line end is the end of a record.
            start = after_last(text, start, min(next_quote, next_escape), syntax.newline) or start
            if next_quote == next_escape == size:
                break
            if in_bulk:
                start = pass_regular_records(text, start, size, &syntax)
            end = find_record_end(text, start, size, &syntax)
            if end == size:
                break
            start = end + 1
    return start
