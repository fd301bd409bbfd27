# Lines of key=value pairs. A value with spaces is in double quotes, and a key by itself is true.

cdef inline Py_ssize_t find_unescaped_quote(const uint8_t *text, Py_ssize_t at, Py_ssize_t end, bint *escaped) noexcept nogil:
    at = find_any(text, at, end, QUOTE, BACKSLASH, BACKSLASH)
    while at < end and text[at] == BACKSLASH:
        escaped[0] = True
        at = find_any(text, at + 2, end, QUOTE, BACKSLASH, BACKSLASH)
    return at


cdef inline Py_ssize_t take_pair_value(Sheet *sheet, Column *column, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    """Gives the place after the value, or -1 if its quote is not closed."""
    cdef const uint8_t *text = sheet.text
    cdef bint escaped = False
    cdef Py_ssize_t at
    if start == end or text[start] != QUOTE:
        at = find_any(text, start, end, SPACE, TAB, TAB)
        if column != NULL:
            put_field(column, sheet.rows, text, start, at)
        return at
    at = find_unescaped_quote(text, start + 1, end, &escaped)
    if at == end:
        return -1
    if column != NULL and not escaped:
        put_view(column.views + sheet.rows, text, start + 1, at - start - 1, 0)
    elif column != NULL and not put_json_string(sheet, column.views + sheet.rows, start + 1, at):
        return -1
    return at + 1


cdef bint take_pairs(Parser *parser, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
    """Fill the next row. False if the line has no pair, or a broken one."""
    cdef Sheet *sheet = parser.sheet
    cdef const uint8_t *text = sheet.text
    cdef Py_ssize_t start, pairs = 0, number
    cdef int node
    cdef int *predicted = &parser.keys[0].first_inside
    cdef bint escaped, has_value
    cdef Column *column
    parser.record = at
    for number in range(sheet.width):
        put_null(sheet.columns + number, sheet.rows)
    while at < end:
        if is_gap(text[at]):
            at += 1
            continue
        if text[at] == QUOTE:
            # Quoted text with no key is passed over, so that what it says is not taken for pairs.
            at = find_unescaped_quote(text, at + 1, end, &escaped) + 1
            continue
        start, at, node = at, find_any(text, at, end, ord("="), SPACE, TAB), predicted[0]
        if not (node and parser.keys[node].length == at - start and starts_with(text + start, parser.keys[node].name, at - start)):
            node = find_key(parser, 0, text + start, at - start)
        has_value, column = at < end and text[at] == ord("="), NULL
        if node > 0:
            parser.keys[node].seen_in = parser.record
            predicted[0] = node
            predicted = &parser.keys[node].follower
            column = sheet.columns + parser.keys[node].column if parser.keys[node].column >= 0 else NULL
        elif has_value and sheet.stranger_at < 0:
            sheet.stranger_at = start
        if has_value:
            pairs += at > start
            at = take_pair_value(sheet, column, at + 1, end)
            if at < 0:
                return False
        elif column != NULL and column.views[sheet.rows].length < 0:
            put_name(column, sheet.rows, b"true\0\0\0\0\0\0\0\0")
    return pairs > 0


def split_logfmt(Cells cells not None, list nodes, uint8_t newline):
    cdef KeyTable table = KeyTable(cells, nodes)
    cdef Sheet *sheet = &cells.sheet
    cdef Py_ssize_t start = 0, stop
    with nogil:
        while start < sheet.size and sheet.rows < sheet.capacity:
            start += newline == CR and sheet.text[start] == LF
            stop = find(sheet.text, start, sheet.size, newline)
            if take_pairs(&table.parser, start, without_return(sheet.text, start, stop)):
                add_row(sheet, start)
            elif sheet.fault or not skip_misfit(sheet, start, stop, MISFIT_LINE):
                break
            start = stop + 1
