# Delimited text. A quote means something only at the start of a field, so a stray one cannot swallow rows.

cdef struct Syntax:
    # SPACE stands for any run of spaces and tabs.
    uint8_t delimiter
    uint8_t newline
    # -1 for none.
    int quote
    # Whether spaces around a field are padding.
    bint trim
    # Whether lines that start with # or % are comments.
    bint comments
    # Among spaces: whether every tab ends a field, even an empty one, and whether a lone space is part of a value.
    bint hard_tabs
    bint wide_gaps


cdef inline bint is_gap(uint8_t byte) noexcept nogil:
    return byte == SPACE or byte == TAB


cdef inline bint ends_field(const Syntax *syntax, uint8_t byte) noexcept nogil:
    return byte == syntax.delimiter or byte == syntax.newline or byte == TAB and syntax.delimiter == SPACE


cdef inline Py_ssize_t closing_quote(
    const uint8_t *text, Py_ssize_t at, Py_ssize_t size, uint8_t quote, bint *doubled
) noexcept nogil:
    cdef uint64_t found
    while at < size:
        found = match16(text + at, quote, quote, quote)
        if not found:
            at += 16
            continue
        at += lowest_bit(found)
        if at + 1 >= size or text[at + 1] != quote:
            break
        doubled[0] = True
        at += 2
    return min(at, size)


cdef inline bint opens_field(const Syntax *syntax, const uint8_t *text, Py_ssize_t at) noexcept nogil:
    while at and (text[at - 1] == SPACE and syntax.trim and syntax.delimiter != SPACE):
        at -= 1
    return at == 0 or text[at - 1] == LF or ends_field(syntax, text[at - 1])


def end_of_records(Buffer buffer not None, Syntax syntax):
    cdef const uint8_t *text = buffer.text
    cdef Py_ssize_t size = buffer.size, outside = 0, at = 0, end = 0
    cdef bint doubled
    with nogil:
        while outside < size:
            if syntax.quote < 0:
                at = size
            elif at + 1 < size and text[at + 1] == syntax.quote and text[at] != syntax.quote:
                at += 1
            else:
                at = find(text, at, size, syntax.quote)
            if at < size and not opens_field(&syntax, text, at):
                at += 1
                continue
            end = after_last(text, outside, at, syntax.newline) or end
            outside = at = closing_quote(text, at + 1, size, syntax.quote, &doubled) + 1
    return end


cdef Py_ssize_t take_quoted(
    Sheet *sheet, const Syntax *syntax, Py_ssize_t opening, Column *column, Py_ssize_t row, Py_ssize_t *length
) noexcept nogil:
    """Store a field that starts with a quote. Gives the place of the break after it, or -1 for a fault."""
    cdef const uint8_t *text = sheet.text
    cdef bint doubled = False
    cdef Py_ssize_t start = opening + 1, end = closing_quote(text, start, sheet.size, syntax.quote, &doubled)
    cdef Py_ssize_t stop = end + 1, at
    cdef uint8_t *out
    if end == sheet.size:
        return fail(sheet, OPEN_QUOTE, opening)
    while stop < sheet.size and not ends_field(syntax, text[stop]):
        stop += 1
    if rarely(not is_blank(text, end + 1, stop)):
        # Text follows the quote, as in "5" disk. That is harmless unless a break went by in between.
        for at in range(start, end):
            if ends_field(syntax, text[at]):
                return fail(sheet, OPEN_QUOTE, opening)
        end = without_return(text, start, stop)
        if text[end - 1] == syntax.quote:
            end -= 1
        else:
            start, doubled = opening, False
    length[0] = end - start
    if column == NULL:
        return stop
    if not doubled:
        put_field(column, row, text, start, end)
        return stop
    out = room_to_rewrite(sheet, end - start)
    if out == NULL:
        return -1
    at = 0
    while start < end:
        out[at] = text[start]
        at += 1
        start += 2 if text[start] == syntax.quote and text[start + 1] == syntax.quote else 1
    put_rewritten(sheet, column.views + row, at)
    return stop


cdef inline bint is_comment(const uint8_t *text, Py_ssize_t at, Py_ssize_t size) noexcept nogil:
    while at < size - 1 and is_gap(text[at]):
        at += 1
    return text[at] == ord("#") or text[at] == ord("%")


cdef Py_ssize_t split_rows(
    Sheet *sheet, Syntax syntax, Column **targets, Py_ssize_t width, Py_ssize_t start, Py_ssize_t until
) noexcept nogil:
    """The careful way: take the rows that begin in a stretch. Gives the place after them, or -1 for a fault."""
    cdef const uint8_t *text = sheet.text
    cdef bint spaced = syntax.delimiter == SPACE, last
    cdef uint8_t delimiter = syntax.delimiter, newline = syntax.newline
    cdef int quote = syntax.quote
    cdef Breaks breaks = Breaks(text, sheet.size, 0, 0, delimiter, TAB if spaced else delimiter, newline)
    cdef Py_ssize_t size = sheet.size, row = sheet.rows, first, stop, end, field, filled, extra, length, quoted_length
    cdef Column *column
    seek(&breaks, start)
    while start < until and row < sheet.capacity:
        if newline == CR and text[start] == LF:
            start += 1
            continue
        if syntax.comments and rarely(text[start] <= ord("%")) and is_comment(text, start, size):
            start = find(text, start, size, newline) + 1
            pass_over(&breaks, start)
            sheet.comments += 1
            continue
        first, field, filled, extra, last = start, 0, 0, 0, False
        while not last:
            column = targets[min(field, width)]
            if syntax.trim and not spaced:
                while start < size and text[start] == SPACE:
                    start += 1
            if rarely(text[start] == quote) and start < size:
                stop = take_quoted(sheet, &syntax, start, column, row, &quoted_length)
                if stop < 0:
                    return -1
                length = quoted_length
                pass_over(&breaks, stop + 1)
                last = stop == size or text[stop] == newline
            else:
                stop = next_break(&breaks)
                if spaced and syntax.wide_gaps:
                    while start < stop < size - 1 and text[stop] == SPACE and not is_space(text[stop + 1]):
                        stop = next_break(&breaks)
                last = stop == size or text[stop] == newline
                end = without_return(text, start, stop) if last else stop
                if syntax.trim:
                    while end > start and text[end - 1] == SPACE:
                        end -= 1
                length = end - start
                if spaced and rarely(not length) and (last or not is_empty_cell(&syntax, text, first, stop)):
                    start = stop + 1
                    continue
                if column != NULL:
                    put_field(column, row, text, start, end)
            filled |= length
            if rarely(field >= width) and length and not is_blank(text, start, stop):
                extra = extra or start
            field += 1
            start = stop + 1
        if rarely(not filled or text[first] <= SPACE and is_blank(text, first, stop)):
            sheet.blank += 1
        elif rarely(extra):
            if not sheet.skips_errors:
                return fail(sheet, EXTRA_FIELD, extra)
            sheet.bad += 1
        else:
            for field in range(field, width):
                if targets[field] != NULL:
                    put_null(targets[field], row)
            sheet.starts[row] = first
            row += 1
    sheet.rows = row
    return start


cdef inline bint is_empty_cell(
    const Syntax *syntax, const uint8_t *text, Py_ssize_t first, Py_ssize_t at
) noexcept nogil:
    return syntax.hard_tabs and text[at] == TAB and (at == first or text[at - 1] == TAB)


def split_delimited(Cells cells not None, Syntax syntax, Py_ssize_t width, list wanted):
    if len(wanted) != cells.sheet.width or not all([0 <= field < width for field in wanted]):
        raise IndexError(f"cannot take fields {wanted} of {width}")
    # One more, always NULL, stands for every extra field.
    cdef Column **targets = <Column **>zeroed((width + 1) * sizeof(Column *))
    cdef Py_ssize_t at
    for at in range(cells.sheet.width):
        targets[<Py_ssize_t>wanted[at]] = cells.sheet.columns + at
    cdef Sheet *sheet = &cells.sheet
    cdef bint may_be_regular = syntax.newline == LF and not (syntax.trim or syntax.wide_gaps)
    cdef Py_ssize_t start = 0, careful
    with nogil:
        while 0 <= start < sheet.size and sheet.rows < sheet.capacity:
            at = split_regular_rows(sheet, &syntax, targets, width, start) if may_be_regular and width else start
            if at - start < WINDOW // 2:
                # Where the quick way got nowhere, it is not worth trying again soon.
                careful = 1 if at - start > WINDOW // 16 else WINDOW
                at = split_rows(sheet, syntax, targets, width, at, min(at + careful, sheet.size))
            start = at
    free(targets)
