# How JSON values follow one another in a file.

cpdef enum Framing:
    ONE_PER_LINE
    # Values one after another, each on any number of lines.
    SEQUENCE
    # The inside of an array, whose opening bracket has been passed.
    ARRAY


cdef Py_ssize_t read_record(Parser *parser, Py_ssize_t start, bint objects) noexcept nogil:
    cdef Sheet *sheet = parser.sheet
    cdef Py_ssize_t at
    if sheet.rows == sheet.capacity:
        return fail(sheet, BAD_JSON, start)
    for at in range(sheet.width):
        put_null(sheet.columns + at, sheet.rows)
    parser.record = start
    at = read_value(parser, start, 0, 0)
    if at < 0:
        return -1
    if objects and parser.text[start] != ord("{"):
        if not sheet.skips_errors:
            return fail(sheet, NOT_AN_OBJECT, start)
        sheet.bad += 1
    else:
        add_row(sheet, start)
    return skip_spaces(parser, at)


cdef void read_lines(Parser *parser, uint8_t newline, bint objects) noexcept nogil:
    cdef Sheet *sheet = parser.sheet
    cdef Py_ssize_t at = 0, rows
    while at < sheet.size:
        parser.end, rows = find(parser.text, at, sheet.size, newline), sheet.rows
        at = skip_spaces(parser, at)
        if at == parser.end:
            sheet.blank += 1
        else:
            at = read_record(parser, at, objects)
        if 0 <= at < parser.end and skip_spaces(parser, at + (parser.text[at] == ord(","))) < parser.end:
            at = fail(sheet, BAD_JSON, at)
        if at < 0:
            if not sheet.skips_errors or sheet.fault == NO_MEMORY:
                return
            sheet.fault, sheet.rows = NO_FAULT, rows
            sheet.bad += 1
        at = parser.end + 1


cdef void read_sequence(Parser *parser, bint objects) noexcept nogil:
    cdef Py_ssize_t at = skip_spaces(parser, 0)
    while 0 <= at < parser.end:
        at = read_record(parser, at, objects)


cdef void read_array(Parser *parser, bint objects, bint final) noexcept nogil:
    cdef Py_ssize_t at = skip_spaces(parser, 0)
    while at < parser.end:
        if parser.text[at] != ord("]"):
            at = read_record(parser, at, objects)
            if at < 0:
                return
        if byte_at(parser, at) == ord("]"):
            at = skip_spaces(parser, at + 1)
            if at == parser.end:
                return
            # Another array may follow, as from `cat a.json b.json`.
            if parser.text[at] != ord("["):
                fail(parser.sheet, BAD_JSON, at)
                return
        elif at < parser.end and parser.text[at] != ord(","):
            fail(parser.sheet, BAD_JSON, at)
            return
        at = skip_spaces(parser, at + 1)
    if final:
        fail(parser.sheet, OPEN_ARRAY, parser.end)


def end_of_json(Buffer buffer not None, Framing framing):
    cdef const uint8_t *text = buffer.text
    cdef Py_ssize_t at = 0, depth = 0, end = 0, records = 0, size = buffer.size
    with nogil:
        while at < size:
            if text[at] == QUOTE:
                at += 1
                while at < size and text[at] != QUOTE and text[at] != LF:
                    at += 2 if text[at] == BACKSLASH else 1
            elif text[at] | 32 == ord("{"):
                depth += 1
            elif text[at] | 32 == ord("}"):
                depth -= 1
                if depth <= 0 and framing == SEQUENCE:
                    end, records = at + 1, records + 1
                elif depth < 0:
                    records += 1
            elif depth == 0 and text[at] == (ord(",") if framing == ARRAY else LF):
                end, records = at + 1, records + 1
            at += 1
    return end, records


def split_json(Cells cells not None, list nodes, Framing framing, uint8_t newline, bint objects, bint final):
    cdef KeyTable table = KeyTable(cells, nodes)
    with nogil:
        if framing == ONE_PER_LINE:
            read_lines(&table.parser, newline, objects)
        elif framing == SEQUENCE:
            read_sequence(&table.parser, objects)
        else:
            read_array(&table.parser, objects, final)
    return table.seen_nodes()
