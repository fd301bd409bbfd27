# JSON. Every record is checked in full, and the values under the wanted keys are kept as written.

cpdef enum:
    MAX_JSON_DEPTH = 512


cdef inline int byte_at(const Parser *parser, Py_ssize_t at) noexcept nogil:
    return parser.text[at] if at < parser.end else -1


cdef inline Py_ssize_t skip_spaces(const Parser *parser, Py_ssize_t at) noexcept nogil:
    while rarely(parser.text[at] <= SPACE) and at < parser.end and is_space(parser.text[at]):
        at += 1
    return at


cdef inline Py_ssize_t skip_digits(const Parser *parser, Py_ssize_t start) noexcept nogil:
    """-1 if there is none."""
    cdef Py_ssize_t at = min(start + count_digits(parser.text + start, parser.end - start), parser.end)
    return at if at > start else -1


cdef int hex_code(const uint8_t *text) noexcept nogil:
    cdef int at, code = 0
    for at in range(4):
        if ord("0") <= text[at] <= ord("9"):
            code = code * 16 + text[at] - ord("0")
        elif ord("a") <= lower(text[at]) <= ord("f"):
            code = code * 16 + lower(text[at]) - ord("a") + 10
        else:
            return -1
    return code


cdef inline Py_ssize_t skip_string(Parser *parser, Py_ssize_t opening) noexcept nogil:
    cdef Py_ssize_t at = opening + 1
    cdef uint64_t found
    parser.escaped = False
    while at < parser.end:
        found = match16(parser.text + at, QUOTE, BACKSLASH, LF)
        if not found:
            at += 16
            continue
        at += lowest_bit(found)
        if byte_at(parser, at) == QUOTE:
            return at + 1
        if byte_at(parser, at) != BACKSLASH or at + 1 >= parser.end:
            break
        parser.escaped = True
        if parser.text[at + 1] == ord("u") and at + 6 <= parser.end and hex_code(parser.text + at + 2) >= 0:
            at += 6
        elif memchr(b'"\\/bfnrt', parser.text[at + 1], 8) != NULL:
            at += 2
        else:
            return fail(parser.sheet, BAD_JSON, at)
    return fail(parser.sheet, BAD_JSON, opening)


cdef Py_ssize_t unescape(const uint8_t *text, Py_ssize_t at, Py_ssize_t end, uint8_t *out) noexcept nogil:
    """Copy the inside of a string. An escape that JSON does not know, as a log may have, stays as it is written."""
    cdef const char *letters = b'"\\/bfnrt'
    cdef const char *meanings = b'"\\/\b\f\n\r\t'
    cdef const char *letter
    cdef Py_ssize_t done = 0
    cdef int code, low
    while at < end:
        letter = <const char *>memchr(letters, text[at + 1], 8) if text[at] == BACKSLASH and at + 1 < end else NULL
        if letter != NULL:
            out[done] = meanings[letter - letters]
            done += 1
            at += 2
        elif text[at] != BACKSLASH or at + 6 > end or text[at + 1] != ord("u") or hex_code(text + at + 2) < 0:
            out[done] = text[at]
            done += 1
            at += 1
        else:
            code = hex_code(text + at + 2)
            at += 6
            low = hex_code(text + at + 2) if at + 6 <= end and memcmp(text + at, b"\\u", 2) == 0 else -1
            if 0xD800 <= code < 0xDC00 <= low < 0xE000:
                code = 0x10000 + ((code - 0xD800) << 10) + low - 0xDC00
                at += 6
            done += put_character(out + done, 0xFFFD if 0xD800 <= code < 0xE000 else code)
    return done


cdef Py_ssize_t compact(const uint8_t *text, Py_ssize_t at, Py_ssize_t end, uint8_t *out) noexcept nogil:
    """Copy an object or array without its layout, so that equal ones are the same item."""
    cdef Py_ssize_t done = 0
    cdef bint inside = False, escaped = False
    for at in range(at, end):
        if inside or not is_space(text[at]):
            out[done] = text[at]
            done += 1
        inside ^= text[at] == QUOTE and not escaped
        escaped = text[at] == BACKSLASH and not escaped
    return done


cdef inline bint spells(const Parser *parser, Py_ssize_t at, const char *word, Py_ssize_t length) noexcept nogil:
    return at + length <= parser.end and memcmp(parser.text + at, word, length) == 0


cdef inline Py_ssize_t skip_scalar(Parser *parser, Py_ssize_t start) noexcept nogil:
    cdef Py_ssize_t sign = start + (byte_at(parser, start) == ord("-")), at = skip_digits(parser, sign)
    if at < 0:
        if spells(parser, start, "true", 4) or spells(parser, start, "null", 4):
            return start + 4
        if spells(parser, start, "false", 5):
            return start + 5
        # Not JSON, but Python writes them.
        if spells(parser, start, "NaN", 3):
            return start + 3
        if spells(parser, sign, "Infinity", 8):
            return sign + 8
    if at >= 0 and byte_at(parser, at) == ord("."):
        at = skip_digits(parser, at + 1)
    if at >= 0 and byte_at(parser, at) | 32 == ord("e"):
        at = skip_digits(parser, at + 1 + (byte_at(parser, at + 1) in (ord("+"), ord("-"))))
    return at if at >= 0 else fail(parser.sheet, BAD_JSON, start)


cdef inline bint is_written_at(const Parser *parser, Py_ssize_t at, const Key *key) noexcept nogil:
    cdef Py_ssize_t length = key.length + 3
    return key.written != NULL and at + length <= parser.end and starts_with(parser.text + at, key.written, length)


cdef Py_ssize_t read_key(Parser *parser, Py_ssize_t start, int parent, int *node) noexcept nogil:
    """Pass a key and its colon."""
    if byte_at(parser, start) != QUOTE:
        return fail(parser.sheet, BAD_JSON, start)
    cdef Py_ssize_t at = skip_string(parser, start)
    cdef uint8_t *name
    if at < 0:
        return -1
    if parent >= 0 and (parent == 0 or parser.keys[parent].has_children):
        if parser.escaped:
            name = room_to_rewrite(parser.sheet, at - start)
            if name == NULL:
                return -1
            node[0] = find_key(parser, parent, name, unescape(parser.text, start + 1, at - 1, name))
        else:
            node[0] = find_key(parser, parent, parser.text + start + 1, at - start - 2)
        if parent == 0 and node[0] < 0 and parser.sheet.stranger_at < 0:
            parser.sheet.stranger_at = start
    at = skip_spaces(parser, at)
    return skip_spaces(parser, at + 1) if byte_at(parser, at) == ord(":") else fail(parser.sheet, BAD_JSON, at)


cdef Py_ssize_t read_members(Parser *parser, Py_ssize_t at, int node, int depth) noexcept nogil:
    """Pass an object or an array."""
    cdef int closing = parser.text[at] + 2, child, no_prediction = 0
    cdef int *predicted = &parser.keys[node].first_inside if node >= 0 else &no_prediction
    if depth >= MAX_JSON_DEPTH:
        return fail(parser.sheet, DEEP_JSON, at)
    at = skip_spaces(parser, at + 1)
    if byte_at(parser, at) == closing:
        return at + 1
    while True:
        child = -1
        if closing == ord("}"):
            if predicted[0] and is_written_at(parser, at, parser.keys + predicted[0]):
                child = predicted[0]
                at = skip_spaces(parser, at + parser.keys[child].length + 3)
            else:
                at = read_key(parser, at, node, &child)
            if child > 0:
                parser.keys[child].seen_in = parser.record
                predicted[0] = child
                predicted = &parser.keys[child].follower
        if at >= 0:
            at = read_value(parser, at, child, depth + 1)
        if at < 0:
            return -1
        at = skip_spaces(parser, at)
        if byte_at(parser, at) != ord(","):
            return at + 1 if byte_at(parser, at) == closing else fail(parser.sheet, BAD_JSON, at)
        at = skip_spaces(parser, at + 1)


cdef bint put_json_string(Sheet *sheet, View *view, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    cdef uint8_t *out = room_to_rewrite(sheet, end - start)
    if out != NULL:
        put_rewritten(sheet, view, unescape(sheet.text, start, end, out))
    return out != NULL


cdef bint put_compact_json(Sheet *sheet, View *view, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    cdef uint8_t *out = room_to_rewrite(sheet, end - start)
    if out != NULL:
        put_rewritten(sheet, view, compact(sheet.text, start, end, out))
    return out != NULL


cdef inline Py_ssize_t read_value(Parser *parser, Py_ssize_t start, int node, int depth) noexcept nogil:
    """Pass a value, and store it if it is wanted. Gives its end, or -1 for a fault."""
    cdef int lead = byte_at(parser, start)
    cdef bint nested = lead == ord("{") or lead == ord("[")
    cdef Sheet *sheet = parser.sheet
    cdef Py_ssize_t end
    if lead == QUOTE:
        end = skip_string(parser, start)
    else:
        end = read_members(parser, start, node, depth) if nested else skip_scalar(parser, start)
    if end < 0 or node < 0 or parser.keys[node].column < 0:
        return end
    cdef View *view = sheet.columns[parser.keys[node].column].views + sheet.rows
    if rarely(nested):
        return end if put_compact_json(sheet, view, start, end) else -1
    if rarely(lead == QUOTE and parser.escaped):
        return end if put_json_string(sheet, view, start + 1, end - 1) else -1
    if lead == QUOTE:
        put_view(view, parser.text, start + 1, end - start - 2, 0)
    elif lead == ord("n"):
        view.length = -1
    else:
        # The number -0.0 is the same item as 0.0.
        if lead == ord("-") and end - start == 4 and memcmp(parser.text + start, b"-0.0", 4) == 0:
            start += 1
        put_view(view, parser.text, start, end - start, 0)
    return end
