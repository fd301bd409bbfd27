# Log lines, split by a description of their fields. Every field is checked, and only the wanted ones are stored.

cpdef enum FieldShape:
    # No field, but only the fixed text that closes the line.
    NOTHING
    # Anything up to a space, or up to the first byte of the text that follows the field.
    WORD
    # Anything up to the text that follows.
    PHRASE
    # The same, where a backslash escapes the byte after it.
    ESCAPED
    # Digits, or a hyphen.
    COUNT
    # Three digits, or a hyphen.
    STATUS
    # An ESCAPED field that gives three columns: the method, the path and the protocol.
    REQUEST
    # Words joined by ", " or " : ", as nginx lists proxies and upstream servers.
    LIST
    # A word up to its last colon, which a port follows.
    BEFORE_PORT
    # All that stands before an access log's time. It gives four columns: see `log_client.pxi`.
    CLIENT
    CLIENT_AFTER_HOST
    # Whatever is left of the line, without the spaces around it.
    REST

cdef struct LogField:
    FieldShape shape
    # NULL for a value that is not wanted.
    Column *columns[4]
    bint wanted
    # Whether its escapes are JSON's, and are undone.
    bint json_escapes
    # The fixed text before the field, and a mask of its first eight bytes.
    const uint8_t *before
    Py_ssize_t before_length
    uint64_t before_word, before_mask
    # The byte to search for to find the field's end, and how far into the following text that is.
    uint8_t stop
    Py_ssize_t stop_offset
    # How many spaces a field such as a time is known to hold.
    Py_ssize_t inner_spaces

cdef enum:
    # What `take_fields` gives in place of a position.
    DOES_NOT_FIT = -1
    CLIENT_IS_UNCLEAR = -2


cdef inline bint has_fixed_text(const Sheet *sheet, Py_ssize_t at, const LogField *field) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, sheet.text + at, 8)
    if word & field.before_mask != field.before_word or at + field.before_length > sheet.size:
        return False
    return field.before_length <= 8 or memcmp(sheet.text + at, field.before, field.before_length) == 0


cdef inline Py_ssize_t end_of_phrase(const Sheet *sheet, Py_ssize_t start, const LogField *field, uint8_t newline) noexcept nogil:
    cdef const uint8_t *text = sheet.text
    cdef uint8_t escape = field.stop if field.shape == PHRASE else BACKSLASH
    cdef Py_ssize_t at = start
    while True:
        at = find_any(text, at, sheet.size, field.stop, escape, newline)
        if at == sheet.size or text[at] == newline:
            return without_return(text, start, at) if field.stop == newline else DOES_NOT_FIT
        if text[at] == field.stop and at - field.stop_offset >= start and has_fixed_text(sheet, at - field.stop_offset, field + 1):
            return at - field.stop_offset
        at += 1 + (text[at] != field.stop and text[at + 1] != newline)


cdef inline Py_ssize_t end_of_rest(const Sheet *sheet, Py_ssize_t start, uint8_t newline) noexcept nogil:
    cdef Py_ssize_t end = start if sheet.text[start] == newline else find(sheet.text, start, sheet.size, newline)
    while end > start and is_space(sheet.text[end - 1]):
        end -= 1
    return end


cdef inline Py_ssize_t end_of_field(const Sheet *sheet, Py_ssize_t start, const LogField *field, uint8_t newline) noexcept nogil:
    cdef const uint8_t *text = sheet.text
    cdef Py_ssize_t end = start, size = sheet.size, space
    if field.shape == COUNT or field.shape == STATUS:
        end = min(start + count_digits(text + start, size - start), size)
        if end == start:
            return start + 1 if start < size and text[start] == ord("-") else DOES_NOT_FIT
        return end if field.shape == COUNT or end == start + 3 else DOES_NOT_FIT
    if field.shape == CLIENT or field.shape == CLIENT_AFTER_HOST:
        return end_of_client(sheet, start, newline)
    if field.shape == WORD:
        return without_return(text, start, find_any(text, start, size, field.stop, SPACE, newline))
    if field.shape == LIST:
        while True:
            end = find_any(text, end, size, SPACE, TAB, newline)
            if not (start < end < size - 2 and text[end] == SPACE and (text[end - 1] == ord(",") or memcmp(text + end, b" : ", 3) == 0)):
                return without_return(text, start, end)
            end += 1 if text[end - 1] == ord(",") else 3
    if field.shape == BEFORE_PORT:
        end = start
        while end < size and (is_digit(text[end]) or is_letter(text[end]) or text[end] in b".:-_%[]"):
            end += 1
        return after_last(text, start, end, ord(":")) - 1
    if field.shape == REST:
        return end_of_rest(sheet, start, newline)
    for space in range(field.inner_spaces):
        end = find_any(text, end, size, SPACE, newline, newline)
        if end == size or text[end] == newline:
            return DOES_NOT_FIT
        end = min(end + 1 + (text[end + 1] == SPACE), size)
    return end_of_phrase(sheet, end, field, newline)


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
    Column **columns, Py_ssize_t row, const uint8_t *text, Py_ssize_t start, Py_ssize_t end, int buffer_number
) noexcept nogil:
    """A request that is not HTTP leaves all three columns NULL."""
    cdef Py_ssize_t space = start, protocol, part
    while space < end and (is_capital(text[space]) or text[space] == ord("_") or text[space] == ord("-")):
        space += 1
    if space == start or space == end or text[space] != SPACE:
        space = end = start
    protocol = protocol_start(text, space + 1, end)
    cdef Py_ssize_t[4] edges = [start - 1, space, protocol, end]
    for part in range(3):
        if columns[part] != NULL and edges[part + 1] > edges[part] + 1:
            put_view(columns[part].views + row, text, edges[part] + 1, edges[part + 1] - edges[part] - 1, buffer_number)
        elif columns[part] != NULL:
            put_null(columns[part], row)


cdef inline bint put_log_field(Sheet *sheet, LogField *field, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    cdef const uint8_t *text = sheet.text
    if field.shape == CLIENT or field.shape == CLIENT_AFTER_HOST:
        return put_client(sheet, field.columns, start, end, field.shape == CLIENT_AFTER_HOST)
    if rarely(field.json_escapes) and find(text, start, end, BACKSLASH) < end:
        return put_decoded(sheet, field, start, end)
    if field.shape == REQUEST:
        put_request(field.columns, sheet.rows, text, start, end, 0)
        return True
    while field.shape == REST and start < end and is_space(text[start]):
        start += 1
    put_field(field.columns[0], sheet.rows, text, start, end)
    return True


cdef bint put_decoded(Sheet *sheet, LogField *field, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    if field.shape != REQUEST:
        return put_json_string(sheet, field.columns[0].views + sheet.rows, start, end)
    cdef uint8_t *out = room_to_rewrite(sheet, end - start)
    if out == NULL:
        return False
    cdef Py_ssize_t first = sheet.rewritten_size
    sheet.rewritten_size += unescape(sheet.text, start, end, out)
    put_request(field.columns, sheet.rows, bytes_of(sheet.rewritten), first, sheet.rewritten_size, 1)
    return True


cdef inline Py_ssize_t take_fields(
    Sheet *sheet, Py_ssize_t at, LogField *fields, Py_ssize_t count, uint8_t newline
) noexcept nogil:
    """Store some fields in the next row. Gives the place after them, which must be the end of a word."""
    cdef Py_ssize_t number, end
    cdef LogField *field
    for number in range(count):
        field = fields + number
        if not has_fixed_text(sheet, at, field):
            return DOES_NOT_FIT
        at += field.before_length
        if field.shape == NOTHING:
            continue
        end = end_of_field(sheet, at, field, newline)
        if end < 0:
            return DOES_NOT_FIT
        if field.wanted and not put_log_field(sheet, field, at, end):
            return CLIENT_IS_UNCLEAR
        at = end
    return at if at == sheet.size or is_space(sheet.text[at]) else DOES_NOT_FIT


cdef inline Py_ssize_t take_log_line(
    Sheet *sheet, Py_ssize_t start, LogField *fields, Py_ssize_t required, Py_ssize_t count, uint8_t newline
) noexcept nogil:
    """Gives the end of the line. The last field is NOTHING if the line must end there, and otherwise REST."""
    cdef Py_ssize_t at = take_fields(sheet, start, fields, required, newline), further, number, part
    if at < 0:
        return at
    further = take_fields(sheet, at, fields + required, count - required - 1, newline)
    for number in range(required, count - 1 if further < 0 else 0):
        for part in range(4):
            if fields[number].columns[part] != NULL:
                put_null(fields[number].columns[part], sheet.rows)
    at = max(at, further)
    cdef LogField *last = fields + count - 1
    cdef Py_ssize_t end = at if at == sheet.size or sheet.text[at] == newline else find(sheet.text, at, sheet.size, newline)
    if last.shape == NOTHING:
        return end if is_blank(sheet.text, at, end) else DOES_NOT_FIT
    if last.wanted:
        put_log_field(sheet, last, at, end_of_rest(sheet, at, newline))
    return end


def split_log(Cells cells not None, list fields, Py_ssize_t required, bint json_escapes, uint8_t newline):
    cdef Py_ssize_t count = len(fields), start = 0, end, number, part
    cdef Buffer memory = new_buffer((count + 1) * sizeof(LogField))
    cdef LogField *described = <LogField *>memory.text
    cdef LogField *field
    cdef Sheet *sheet = &cells.sheet
    cdef bytes before
    cdef Fault fault
    if not 0 < required < count:
        raise ValueError(f"cannot require {required} of {count} fields")
    memset(memory.text, 0, memory.size)
    for number in range(count):
        field = described + number
        before, field.shape, field.stop, field.stop_offset, field.inner_spaces, columns = fields[number]
        field.before, field.before_length, field.json_escapes = before, len(before), json_escapes
        memcpy(&field.before_word, field.before, min(len(before), 8))
        memset(&field.before_mask, 255, min(len(before), 8))
        for part in range(min(len(columns), 4)):
            field.columns[part] = cells.column_or_null(columns[part])
            field.wanted |= field.columns[part] != NULL
    with nogil:
        while start < sheet.size and sheet.rows < sheet.capacity:
            # Among lines that end in CR, one may end in CR LF.
            start += newline == CR and sheet.text[start] == LF
            end = take_log_line(sheet, start, described, required, count, newline)
            if end >= 0 and not (rarely(sheet.text[start] <= SPACE) and is_blank(sheet.text, start, end)) and end > start:
                add_row(sheet, start)
            else:
                fault = UNCLEAR_CLIENT if end == CLIENT_IS_UNCLEAR else MISFIT_LINE
                end = find(sheet.text, start, sheet.size, newline)
                if sheet.fault or not skip_misfit(sheet, start, end, fault):
                    break
            start = end + 1
