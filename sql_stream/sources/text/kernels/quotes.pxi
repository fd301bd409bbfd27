# Quoted fields. A quote means something only at the start of a field, so a stray one cannot swallow rows.

# What is carried from one stretch of 64 bytes to the next while quotes are matched in bulk.
cdef struct QuoteScan:
    # All ones inside a quoted field.
    uint64_t inside
    # 1 if the last byte was a break or a closing quote, respectively.
    uint64_t after_break, after_closing
    bint saw_doubled
    # Set at the first quote or escape that has to be read byte by byte.
    bint stopped


cdef inline uint64_t breaks_outside_quotes(const uint8_t *text, const Syntax *syntax, QuoteScan *scan) noexcept nogil:
    """The delimiters and line feeds among 64 bytes that are not in quotes, up to the place where the scan stops.

    A running XOR of the quotes marks the insides, as in Langdale and Lemire, "Parsing gigabytes of JSON per second".
    That is right only while each opening quote follows a break and each closing one comes before a break.
    """
    cdef uint8_t quote = syntax.quote, delimiter = syntax.delimiter
    cdef uint64_t breaks = match64(text, delimiter, TAB if delimiter == SPACE else delimiter, LF)
    cdef uint64_t quotes = match64(text, quote, quote, quote), inside = quotes, closing, after_closing, odd
    cdef int step, at
    for step in range(6):
        inside ^= inside << (1 << step)
    inside ^= scan.inside
    closing = quotes & ~inside
    after_closing = closing << 1 | scan.after_closing
    odd = after_closing & ~(breaks | quotes)
    while odd:
        at = lowest_bit(odd)
        if text[at] != CR or text[at + 1] != LF:
            break
        odd &= odd - 1
    odd |= quotes & inside & ~(breaks << 1 | scan.after_break | after_closing)
    if syntax.escape >= 0:
        odd |= match64(text, syntax.escape, syntax.escape, syntax.escape)
    if syntax.doubts_quotes or has_comments(syntax):
        odd |= match64(text, LF, LF, LF) & inside
    scan.saw_doubled |= after_closing & quotes != 0
    scan.inside, scan.after_break, scan.after_closing = -(inside >> 63), breaks >> 63, closing >> 63
    scan.stopped = odd != 0
    return breaks & ~inside & ((odd & -odd) - 1)


cdef inline Py_ssize_t find_closing_quote(
    const uint8_t *text, Py_ssize_t at, Py_ssize_t size, uint8_t quote, int escape, bint *has_escapes
) noexcept nogil:
    """Gives `size` if there is none."""
    cdef uint64_t found
    while at < size:
        found = match16(text + at, quote, quote, quote if escape < 0 else escape)
        if not found:
            at += 16
            continue
        at += lowest_bit(found)
        if text[at] == quote and (at + 1 >= size or text[at + 1] != quote):
            break
        has_escapes[0] = True
        at += 2
    return min(at, size)


cdef inline Py_ssize_t end_of_quoted(
    const uint8_t *text, Py_ssize_t start, Py_ssize_t size, const Syntax *syntax, int *escape, bint *has_escapes
) noexcept nogil:
    """The closing quote of a field whose text begins at `start`, and the escape that the field uses."""
    escape[0] = syntax.escape
    cdef Py_ssize_t end = find_closing_quote(text, start, size, syntax.quote, escape[0], has_escapes)
    if rarely(text[end - 1] == BACKSLASH) and syntax.may_escape and end + 1 < size:
        # A quote after a backslash and before more text cannot be the closing one.
        if not is_blank(text, end + 1, end_of_unquoted(text, end + 1, size, syntax, -1)):
            escape[0] = BACKSLASH
            return find_closing_quote(text, start, size, syntax.quote, BACKSLASH, has_escapes)
    return end


cdef inline Py_ssize_t end_of_unquoted(
    const uint8_t *text, Py_ssize_t at, Py_ssize_t size, const Syntax *syntax, int escape
) noexcept nogil:
    while at < size and not ends_field(syntax, text[at]):
        at += 2 if text[at] == escape else 1
    return min(at, size)


cdef bint put_unescaped(
    Sheet *sheet, const Syntax *syntax, View *view, Py_ssize_t start, Py_ssize_t end, int quote, int escape
) noexcept nogil:
    """Store a field without its doubled quotes and escapes. An escape before an ordinary byte stays, as in \\N."""
    cdef const uint8_t *text = sheet.text
    cdef uint8_t *out = room_to_rewrite(sheet, end - start)
    cdef Py_ssize_t length = 0
    cdef uint8_t following
    if out == NULL:
        return False
    while start < end:
        following = text[start + 1]
        if text[start] == escape and start + 1 < end:
            start += following == escape or following == syntax.quote or ends_field(syntax, following)
        elif text[start] == quote and following == quote:
            start += 1
        out[length] = text[start]
        length += 1
        start += 1
    put_rewritten(sheet, view, length)
    return True


cdef bint joins_whole_rows(
    const Sheet *sheet, const Syntax *syntax, Py_ssize_t opening, Py_ssize_t closing, Py_ssize_t width
) noexcept nogil:
    """Whether a quoted field spans lines, of which the first and the last would be full rows without it."""
    if width < 2 or find(sheet.text, opening, closing, syntax.newline) == closing:
        return False
    cdef Py_ssize_t first = after_last(sheet.text, 0, opening, syntax.newline)
    cdef Py_ssize_t last = after_last(sheet.text, opening, closing, syntax.newline)
    return count_fields(sheet.text, first, sheet.size, syntax) == width == count_fields(sheet.text, last, sheet.size, syntax)


cdef Py_ssize_t take_quoted(
    Sheet *sheet, const Syntax *syntax, Py_ssize_t opening, Column *column, Py_ssize_t row, Py_ssize_t width,
    Py_ssize_t *length,
) noexcept nogil:
    """Store a field that starts with a quote. Gives the place of the break after it, or -1 for a fault."""
    cdef const uint8_t *text = sheet.text
    cdef bint has_escapes = False
    cdef int escape
    cdef Py_ssize_t start = opening + 1, end = end_of_quoted(text, start, sheet.size, syntax, &escape, &has_escapes)
    if end == sheet.size:
        return fail(sheet, OPEN_QUOTE, opening)
    if syntax.doubts_quotes and joins_whole_rows(sheet, syntax, opening, end, width):
        return fail(sheet, DOUBTFUL_QUOTE, opening)
    cdef Py_ssize_t stop = end_of_unquoted(text, end + 1, sheet.size, syntax, -1)
    if rarely(not is_blank(text, end + 1, stop)):
        # Text follows the quote, as in "5" disk. That is harmless unless a break went by in between.
        if end_of_unquoted(text, start, end, syntax, -1) < end:
            return fail(sheet, OPEN_QUOTE, opening)
        end = without_return(text, start, stop)
        if text[end - 1] == syntax.quote:
            end -= 1
        else:
            start, has_escapes = opening, False
    length[0] = end - start
    if column != NULL and not has_escapes:
        put_field(column, row, text, start, end)
    elif column != NULL and not put_unescaped(sheet, syntax, column.views + row, start, end, syntax.quote, escape):
        return -1
    return stop
