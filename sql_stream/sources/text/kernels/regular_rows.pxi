# The quick way through delimited text, for runs of rows with no quote and just the right number of fields. It lists
# the breaks, checks the rows, and then fills one column at a time: three short loops with few branches to mispredict.

cdef enum:
    WINDOW = 1 << 14


cdef Py_ssize_t list_breaks(
    const uint8_t *text, Py_ssize_t size, const Syntax *syntax, uint16_t *places
) noexcept nogil:
    """Gives their number. `places` needs room for 64 more than `size`."""
    cdef uint8_t delimiter = syntax.delimiter, other = TAB if delimiter == SPACE else delimiter
    cdef Py_ssize_t base = 0, count = 0, at, step
    cdef uint64_t found
    while base < size:
        found = match64(text + base, delimiter, other, LF)
        if size - base < 64:
            found &= (<uint64_t>1 << (size - base)) - 1
        at = count
        count += count_bits(found)
        # Writing eight at a time, some of them in vain, is quicker than stopping at the last.
        while at < count:
            for step in range(8):
                places[at + step] = base + lowest_bit(found | <uint64_t>1 << 63)
                found &= found - 1
            at += 8
        base += 64
    return count


cdef Py_ssize_t count_regular(
    const uint8_t *text, const uint16_t *places, Py_ssize_t most, Py_ssize_t width, uint8_t delimiter
) noexcept nogil:
    cdef Py_ssize_t row, field, start = 0
    cdef bint spaced = delimiter == SPACE, odd
    for row in range(most):
        # This leaves blank lines, comments and rows of empty fields to the careful way.
        odd = (text[start] <= ord("%")) | (text[start] == delimiter) | (text[places[width - 1]] != LF)
        for field in range(width - 1):
            odd |= (text[places[field]] == LF) | (spaced & (places[field] + 1 == places[field + 1]))
        if odd:
            return row
        start = places[width - 1] + 1
        places += width
    return most


cdef void fill_column(
    Column *column, Py_ssize_t first_row, Py_ssize_t rows, const uint8_t *text, Py_ssize_t base, Py_ssize_t start,
    const uint16_t *ends, Py_ssize_t width, bint last,
) noexcept nogil:
    cdef View *views = column.views + first_row
    cdef Py_ssize_t row, end
    for row in range(rows):
        end = without_return(text, start, base + ends[0]) if last else base + ends[0]
        if rarely(end == start):
            put_null(column, first_row + row)
        else:
            put_view(views + row, text, start, end - start, 0)
        start = base + ends[width - 1] + 1
        ends += width


cdef Py_ssize_t split_regular_rows(
    Sheet *sheet, const Syntax *syntax, Column **targets, Py_ssize_t width, Py_ssize_t base
) noexcept nogil:
    """Take the regular rows at the start of one window. Gives the place after them."""
    cdef uint16_t places[2 * WINDOW + 128]
    cdef Py_ssize_t end = min(base + WINDOW, sheet.size), rows, row, field
    if syntax.quote >= 0:
        end = find(sheet.text, base, end, syntax.quote)
    rows = min(list_breaks(sheet.text + base, end - base, syntax, places) // width, sheet.capacity - sheet.rows)
    rows = count_regular(sheet.text + base, places, rows, width, syntax.delimiter)
    if not rows:
        return base
    for field in range(width):
        if targets[field] != NULL:
            fill_column(
                targets[field], sheet.rows, rows, sheet.text, base, base + (places[field - 1] + 1 if field else 0),
                places + field, width, field == width - 1,
            )
    sheet.starts[sheet.rows] = base
    for row in range(1, rows):
        sheet.starts[sheet.rows + row] = base + places[row * width - 1] + 1
    sheet.rows += rows
    return base + places[rows * width - 1] + 1
