# Split runs of regular rows: those with the right number of fields, whose quotes enclose whole fields. This lists the
# breaks, checks the rows, and then fills one column at a time: three short loops with few branches to mispredict.

cdef enum:
    WINDOW = 1 << 14


cdef inline Py_ssize_t list_breaks(
    const uint8_t *text, Py_ssize_t size, const Syntax *syntax, QuoteScan *scan, uint16_t *places
) noexcept nogil:
    """Gives their number. `places` needs room for 64 more than `size`. `scan` is NULL if there is no quote."""
    cdef uint8_t delimiter = syntax.delimiter, other = TAB if delimiter == SPACE else delimiter
    cdef Py_ssize_t base = 0, count = 0, at, step
    cdef uint64_t found
    while base < size and not (scan != NULL and scan.stopped):
        found = match64(text + base, delimiter, other, LF) if scan == NULL else breaks_outside_quotes(text + base, syntax, scan)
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
    const uint8_t *text, const uint16_t *places, Py_ssize_t most, Py_ssize_t width, const Syntax *syntax
) noexcept nogil:
    cdef Py_ssize_t row, field, start = 0
    cdef bint spaced = syntax.delimiter == SPACE, odd
    # A row that starts with one of these may be blank, a comment or all empty fields, so it is left to `split_rows`.
    cdef uint8_t suspect[256]
    memset(suspect, 0, 256)
    memset(suspect, 1, SPACE + 1)
    suspect[syntax.delimiter] = suspect[<uint8_t>syntax.comment] = True
    if syntax.edge_comments:
        suspect[ord("#")] = suspect[ord("%")] = True
    for row in range(most):
        odd = suspect[text[start]] | (text[places[width - 1]] != LF)
        odd |= (text[start] == syntax.quote) & (text[start + 1] == syntax.quote)
        for field in range(width - 1):
            odd |= (text[places[field]] == LF) | (spaced & (places[field] + 1 == places[field + 1]))
        if odd:
            return row
        start = places[width - 1] + 1
        places += width
    return most


cdef inline bint fill_column(
    Sheet *sheet, const Syntax *syntax, const QuoteScan *scan, Column *column, Py_ssize_t rows, Py_ssize_t base,
    Py_ssize_t start, const uint16_t *ends, Py_ssize_t width, bint last,
) noexcept nogil:
    cdef const uint8_t *text = sheet.text
    cdef View *views = column.views + sheet.rows
    cdef Py_ssize_t row, end
    cdef bint quoted
    for row in range(rows):
        end = without_return(text, start, base + ends[0]) if last else base + ends[0]
        if scan != NULL:
            quoted = text[start] == syntax.quote
            start, end = start + quoted, end - quoted
        if rarely(end == start):
            put_null(column, sheet.rows + row)
        elif scan != NULL and scan.saw_doubled and find_any(text, start, end, syntax.quote, syntax.quote, syntax.quote) < end:
            if not put_unescaped(sheet, syntax, views + row, start, end, syntax.quote, -1):
                return False
        else:
            put_view(views + row, text, start, end - start, 0)
        start = base + ends[width - 1] + 1
        ends += width
    return True


cdef Py_ssize_t split_regular_rows(
    Sheet *sheet, const Syntax *syntax, Column **targets, Py_ssize_t width, Py_ssize_t base
) noexcept nogil:
    """Take the regular rows at the start of one window. Gives the place after them, or -1 for a fault."""
    cdef uint16_t places[2 * WINDOW + 128]
    cdef Py_ssize_t end = min(base + WINDOW, sheet.size), breaks, rows, row, field, start
    cdef QuoteScan scan = QuoteScan(0, 1, 0, False, False)
    if syntax.escape >= 0:
        end = find(sheet.text, base, end, syntax.escape)
    cdef bint quoted = syntax.quote >= 0 and find(sheet.text, base, end, syntax.quote) < end, last
    # The calls with NULL are written out, so that the compiler makes loops that know nothing of quotes.
    if quoted:
        breaks = list_breaks(sheet.text + base, end - base, syntax, &scan, places)
    else:
        breaks = list_breaks(sheet.text + base, end - base, syntax, NULL, places)
    rows = count_regular(sheet.text + base, places, min(breaks // width, sheet.capacity - sheet.rows), width, syntax)
    if not rows:
        return base
    for field in range(width):
        if targets[field] == NULL:
            continue
        start, last = base + (places[field - 1] + 1 if field else 0), field == width - 1
        if not quoted:
            fill_column(sheet, syntax, NULL, targets[field], rows, base, start, places + field, width, last)
        elif not fill_column(sheet, syntax, &scan, targets[field], rows, base, start, places + field, width, last):
            return -1
    sheet.starts[sheet.rows] = base
    for row in range(1, rows):
        sheet.starts[sheet.rows + row] = base + places[row * width - 1] + 1
    sheet.rows += rows
    return base + places[rows * width - 1] + 1
