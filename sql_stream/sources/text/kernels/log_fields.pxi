# Log lines, split by a description of their fields. Every field is checked, and only the wanted ones are stored.

cpdef enum FieldShape:
    # One or more bytes up to a space, or up to the first byte of the text that follows the field.
    WORD
    # Anything up to the first byte of the following text that is not a space.
    PHRASE
    # The same, where a backslash escapes the byte after it.
    ESCAPED
    # Digits, or a hyphen.
    COUNT
    # Three digits, or a hyphen.
    STATUS
    # An ESCAPED field that gives three columns: the method, the path and the protocol.
    REQUEST

cdef struct LogField:
    FieldShape shape
    # NULL for a value that is not wanted.
    Column *columns[3]
    # The fixed text before the field, and a mask of its first eight bytes.
    const uint8_t *before
    Py_ssize_t before_length
    uint64_t before_word, before_mask
    # The byte at which the field is known to be over, and how far into the following text that is.
    uint8_t stop
    Py_ssize_t stop_offset


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - ord("0")) <= 9


cdef inline bint is_capital(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - ord("A")) < 26


cdef inline bint has_fixed_text(const Sheet *sheet, Py_ssize_t at, const LogField *field) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, sheet.text + at, 8)
    if word & field.before_mask != field.before_word or at + field.before_length > sheet.size:
        return False
    return field.before_length <= 8 or memcmp(sheet.text + at, field.before, field.before_length) == 0


cdef inline Py_ssize_t find_any(const Sheet *sheet, Py_ssize_t at, uint8_t a, uint8_t b, uint8_t c) noexcept nogil:
    cdef uint64_t found
    while at < sheet.size:
        found = match16(sheet.text + at, a, b, c) | match16(sheet.text + at + 16, a, b, c) << 16
        if found:
            return min(at + lowest_bit(found), sheet.size)
        at += 32
    return sheet.size


cdef inline Py_ssize_t end_of_field(
    const Sheet *sheet, Py_ssize_t start, const LogField *field, uint8_t newline
) noexcept nogil:
    """-1 if the field does not have its shape."""
    cdef const uint8_t *text = sheet.text
    cdef Py_ssize_t end = start
    if field.shape == COUNT or field.shape == STATUS:
        end = min(start + count_digits(text + start, sheet.size - start), sheet.size)
        if end == start:
            return start + 1 if start < sheet.size and text[start] == ord("-") else -1
        return end if field.shape == COUNT or end == start + 3 else -1
    if field.shape == WORD:
        end = find_any(sheet, start, field.stop, SPACE, newline)
        end = without_return(text, start, end)
        return end if end > start else -1
    end = find_any(sheet, start, field.stop, field.stop if field.shape == PHRASE else BACKSLASH, newline)
    while rarely(end < sheet.size and text[end] == BACKSLASH and field.stop != BACKSLASH):
        end = find_any(sheet, end + 1 + (text[end + 1] != newline), field.stop, BACKSLASH, newline)
    end = without_return(text, start, end) - field.stop_offset
    return end if end >= start else -1


cdef inline Py_ssize_t protocol_start(const uint8_t *text, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    """The space before an ending such as HTTP/1.1, or `end`."""
    cdef Py_ssize_t at = end - 1, slash
    while at > start and (is_digit(text[at]) or text[at] == ord(".")):
        at -= 1
    if at <= start or at == end - 1 or text[at] != ord("/"):
        return end
    slash, at = at, at - 1
    while at > start and is_capital(text[at]):
        at -= 1
    return at if at < slash - 1 and text[at] == SPACE and text[at - 1] != BACKSLASH else end


cdef inline void put_request(
    Column **columns, Py_ssize_t row, const uint8_t *text, Py_ssize_t start, Py_ssize_t end
) noexcept nogil:
    """A request that is not HTTP leaves all three columns NULL."""
    cdef Py_ssize_t space = start, protocol
    while space < end and (is_capital(text[space]) or text[space] == ord("_") or text[space] == ord("-")):
        space += 1
    if space == start or space == end or text[space] != SPACE:
        space = end = start
    protocol = protocol_start(text, space + 1, end)
    if columns[0] != NULL:
        put_field(columns[0], row, text, start, space)
    if columns[1] != NULL:
        put_field(columns[1], row, text, space + 1, protocol)
    if columns[2] != NULL:
        put_field(columns[2], row, text, protocol + 1, end)


cdef inline Py_ssize_t take_fields(
    Sheet *sheet, Py_ssize_t at, LogField *fields, Py_ssize_t count, uint8_t newline
) noexcept nogil:
    """Store some fields in the next row. Gives the place after them, or -1 if the line does not go on that way."""
    cdef Py_ssize_t number, end
    cdef LogField *field
    for number in range(count):
        field = fields + number
        if not has_fixed_text(sheet, at, field):
            return -1
        at += field.before_length
        if not field.stop:
            continue
        end = end_of_field(sheet, at, field, newline)
        if end < 0:
            return -1
        if field.shape == REQUEST:
            if field.columns[0] != NULL or field.columns[1] != NULL or field.columns[2] != NULL:
                put_request(field.columns, sheet.rows, sheet.text, at, end)
        elif field.columns[0] != NULL:
            put_field(field.columns[0], sheet.rows, sheet.text, at, end)
        at = end
    return at if at == sheet.size or is_space(sheet.text[at]) else -1


cdef void take_log_lines(
    Sheet *sheet, LogField *fields, Py_ssize_t required, Py_ssize_t count, uint8_t newline
) noexcept nogil:
    cdef Py_ssize_t start = 0, at, further, number, part
    while start < sheet.size and sheet.rows < sheet.capacity:
        # Among lines that end in CR, one may end in CR LF.
        start += newline == CR and sheet.text[start] == LF
        at = take_fields(sheet, start, fields, required, newline)
        if at >= 0:
            further = take_fields(sheet, at, fields + required, count - required, newline)
            for number in range(required, count if further < 0 else 0):
                for part in range(3):
                    if fields[number].columns[part] != NULL:
                        put_null(fields[number].columns[part], sheet.rows)
            sheet.starts[sheet.rows] = start
            sheet.rows += 1
            at = max(at, further)
            start = 1 + (at if sheet.text[at] == newline else find(sheet.text, at, sheet.size, newline))
            continue
        at = find(sheet.text, start, sheet.size, newline)
        if is_blank(sheet.text, start, at):
            sheet.blank += start < sheet.size
        elif sheet.skips_errors:
            sheet.bad += 1
        else:
            fail(sheet, MISFIT_LINE, start)
            return
        start = at + 1


def split_log(Cells cells not None, list fields, Py_ssize_t required, uint8_t newline):
    cdef Py_ssize_t count = len(fields), number, part, column
    cdef Buffer memory = new_buffer(count * sizeof(LogField))
    cdef LogField *field
    cdef bytes before
    if not 0 < required <= count:
        raise ValueError(f"cannot require {required} of {count} fields")
    memset(memory.text, 0, memory.size)
    for number in range(count):
        field = <LogField *>memory.text + number
        before, field.shape, field.stop, field.stop_offset, columns = fields[number]
        field.before, field.before_length = before, len(before)
        memcpy(&field.before_word, field.before, min(len(before), 8))
        memset(&field.before_mask, 255, min(len(before), 8))
        for part, column in enumerate(columns[:3]):
            if column >= cells.sheet.width:
                raise IndexError(f"there is no column {column}")
            field.columns[part] = cells.sheet.columns + column if column >= 0 else NULL
    with nogil:
        take_log_lines(&cells.sheet, <LogField *>memory.text, required, count, newline)
