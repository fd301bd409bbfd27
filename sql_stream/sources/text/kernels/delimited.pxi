# Split delimited text row by row, which copes with anything. `regular_rows.pxi` is quicker where it applies.

cdef Py_ssize_t split_rows(
    Sheet *sheet, Syntax syntax, Column **targets, Py_ssize_t width, Py_ssize_t start, Py_ssize_t until
) noexcept nogil:
    """Take the rows that begin in a stretch. Gives the place after them, or -1 for a fault."""
    cdef const uint8_t *text = sheet.text
    cdef bint spaced = syntax.delimiter == SPACE, last, escaped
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
        if has_comments(&syntax) and is_comment(text, start, size, &syntax):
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
                stop = take_quoted(sheet, &syntax, start, column, row, width, &quoted_length)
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
                escaped = syntax.escape >= 0 and find(text, start, stop, syntax.escape) < stop
                if rarely(escaped):
                    stop = end_of_unquoted(text, start, size, &syntax, syntax.escape)
                    pass_over(&breaks, stop + 1)
                elif syntax.braces and text[start] == ord("{"):
                    stop = find(text, start, size, newline)
                    pass_over(&breaks, stop + 1)
                last = stop == size or text[stop] == newline
                end = without_return(text, start, stop) if last else stop
                if syntax.trim:
                    while end > start and text[end - 1] == SPACE:
                        end -= 1
                length = end - start
                if spaced and rarely(not length) and (last or not is_empty_cell(&syntax, text, first, stop)):
                    start = stop + 1
                    continue
                if column != NULL and not (escaped and length):
                    put_field(column, row, text, start, end)
                elif column != NULL and not put_unescaped(sheet, &syntax, column.views + row, start, end, -1, syntax.escape):
                    return -1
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
    if len(wanted) != cells.sheet.width or not all([-1 <= field < width for field in wanted]):
        raise IndexError(f"cannot take fields {wanted} of {width}")
    # One more, always NULL, stands for every extra field.
    cdef Column **targets = <Column **>zeroed((width + 1) * sizeof(Column *))
    cdef Py_ssize_t at
    for at in range(cells.sheet.width):
        if wanted[at] >= 0:
            targets[<Py_ssize_t>wanted[at]] = cells.sheet.columns + at
    cdef Sheet *sheet = &cells.sheet
    cdef bint may_be_regular = syntax.newline == LF and not (syntax.trim or syntax.wide_gaps or syntax.braces)
    cdef Py_ssize_t start = 0, careful
    with nogil:
        while 0 <= start < sheet.size and sheet.rows < sheet.capacity:
            at = split_regular_rows(sheet, &syntax, targets, width, start) if may_be_regular and width else start
            if 0 <= at < start + WINDOW // 2:
                # After a very short run of regular rows, a whole window is read row by row before the next try.
                careful = 1 if at - start > WINDOW // 16 else WINDOW
                at = split_rows(sheet, syntax, targets, width, at, min(at + careful, sheet.size))
            start = at
    free(targets)
    for at in range(cells.sheet.width):
        for start in range(sheet.rows if wanted[at] < 0 else 0):
            put_null(sheet.columns + at, start)
