# Numbers, with either decimal mark and with or without thousands marks.

cdef enum:
    # Each thousands mark is a bit.
    COMMA = 1
    POINT = 2
    SPACE = 4
    APOSTROPHE = 8
    # Commas where two groups, or a decimal point too, leave no doubt about them.
    EVIDENT_COMMAS = 16

cdef enum Form:
    NOT_A_NUMBER
    WHOLE
    FRACTIONAL
    INFINITE
    NAN

# ±digits × 10^exponent.
cdef struct Number:
    uint64_t digits
    long exponent
    bint negative
    # Whether digits beyond the nineteenth were dropped.
    bint shortened


cdef inline Form read_short_number(const uint8_t *text, Py_ssize_t length, uint8_t decimal, Number *number) noexcept nogil:
    """Digits and at most one decimal mark, eight bytes at once. Whatever else it may be is left to `read_number`."""
    cdef uint64_t word, others, before
    cdef int mark
    cdef Form form = WHOLE
    if not 0 < length <= 8:
        return NOT_A_NUMBER
    memcpy(&word, text, 8)
    word = (word ^ 0x3030303030303030ULL) << (64 - 8 * length)
    others = (word | (word + 0x7676767676767676ULL)) & 0x8080808080808080ULL
    number.exponent, number.negative, number.shortened = 0, False, False
    if others:
        mark = lowest_bit(others) - 7
        if others & (others - 1) or <uint8_t>(word >> mark) != decimal ^ 0x30 or length == 1:
            return NOT_A_NUMBER
        before = (<uint64_t>1 << mark) - 1
        word = (word & before) << 8 | word & ~before << 8
        number.exponent, form = (mark >> 3) - 7, FRACTIONAL
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FFULL
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFFULL
    number.digits = (word * 10000 + (word >> 32)) & 0xFFFFFFFFULL
    return form


cdef inline Py_ssize_t take_digits(Cursor *cursor, Number *number, bint fractional) noexcept nogil:
    """Gives how many there were."""
    cdef const uint8_t *start = cursor.at
    while at_digit(cursor):
        if number.digits < 1000000000000000000ULL:
            number.digits = 10 * number.digits + cursor.at[0] - ord("0")
            number.exponent -= fractional
        else:
            number.shortened = True
            number.exponent += not fractional
        cursor.at += 1
    return cursor.at - start


cdef inline int take_thousands_mark(Cursor *cursor, uint8_t decimal) noexcept nogil:
    if cursor.at == cursor.end or cursor.at[0] == decimal:
        return 0
    if take_byte(cursor, ord(",")):
        return COMMA
    if take_byte(cursor, ord(".")):
        return POINT
    if take_byte(cursor, ord(" ")) or take_word(cursor, b"\xc2\xa0", 2) or take_word(cursor, b"\xe2\x80\xaf", 3):
        return SPACE
    return APOSTROPHE if take_byte(cursor, ord("'")) or take_word(cursor, b"\xe2\x80\x99", 3) else 0


cdef inline bint take_sign(Cursor *cursor) noexcept nogil:
    """Whether it is a minus."""
    return not take_byte(cursor, ord("+")) and (take_byte(cursor, ord("-")) or take_word(cursor, b"\xe2\x88\x92", 3))


cdef inline Form read_number(Cursor cursor, uint8_t decimal, int marks, Number *number) noexcept nogil:
    number[0] = Number(0, 0, take_sign(&cursor), False)
    cdef const uint8_t *start = cursor.at
    cdef Py_ssize_t leading = take_digits(&cursor, number, False), group = 0, groups = 0, threes = 0, twos = 0, places = 0
    cdef int mark = take_thousands_mark(&cursor, decimal), used = 0
    cdef long exponent = 0
    cdef bint negative_exponent
    cdef Form form = WHOLE
    while mark:
        group = take_digits(&cursor, number, False)
        used, groups, threes, twos = used | mark, groups + 1, threes + (group == 3), twos + (group == 2)
        mark = take_thousands_mark(&cursor, decimal)
    if take_byte(&cursor, decimal):
        places, form = take_digits(&cursor, number, True), FRACTIONAL
    if groups:
        # Groups of three, or as in India of two with a last one of three.
        if not (0 < leading <= 3 and threes == groups or 0 < leading <= 2 and twos == groups - 1 and group == 3):
            return NOT_A_NUMBER
        if marks & EVIDENT_COMMAS and used == COMMA and threes == groups and (groups > 1 or places):
            marks = COMMA
        if start[0] == ord("0") or used & ~marks:
            return NOT_A_NUMBER
    if not leading + places:
        cursor.at = start
        return INFINITE if is_word(cursor, "inf") or is_word(cursor, "infinity") else NAN if is_word(cursor, "nan") else NOT_A_NUMBER
    if take_word(&cursor, "e", 1):
        negative_exponent, form = take_sign(&cursor), FRACTIONAL
        if not at_digit(&cursor):
            return NOT_A_NUMBER
        while at_digit(&cursor):
            exponent = min(10 * exponent + cursor.at[0] - ord("0"), 1000000000)
            cursor.at += 1
        number.exponent += -exponent if negative_exponent else exponent
    return form if cursor.at == cursor.end else NOT_A_NUMBER


cdef inline bint take_unit(Cursor *cursor, const uint8_t *unit, Py_ssize_t length) noexcept nogil:
    """Drop a unit from either end."""
    if not 0 < length <= cursor.end - cursor.at:
        return False
    if memcmp(cursor.at, unit, length) == 0:
        cursor.at += length
    elif memcmp(cursor.end - length, unit, length) == 0:
        cursor.end -= length
    else:
        return False
    cursor[0] = trim(cursor[0])
    return True


cdef Form read_amount(
    Cursor *cursor, uint8_t decimal, int marks, const uint8_t *unit, Py_ssize_t unit_length, Number *number
) noexcept nogil:
    """A number with the column's unit, or negative by parentheses: -$5, $-5, ($5), $(5) or 5 %. The cursor is left
    on the bare number.
    """
    cdef bint has_unit = take_unit(cursor, unit, unit_length), negative
    if has_unit and cursor.end - cursor.at == 1 and cursor.at[0] == ord("-"):
        # A spreadsheet's accounting format writes zero as $ -.
        number[0] = Number(0, 0, False, False)
        return WHOLE
    if cursor.end - cursor.at > 2 and cursor.at[0] == ord("(") and (cursor.end - 1)[0] == ord(")"):
        cursor[0], negative = trim(Cursor(cursor.at + 1, cursor.end - 1)), True
    else:
        negative = take_sign(cursor)
    if not has_unit:
        take_unit(cursor, unit, unit_length)
    if not (at_digit(cursor) or cursor.at < cursor.end and cursor.at[0] == decimal):
        return NOT_A_NUMBER
    cdef Form form = read_number(cursor[0], decimal, marks, number)
    number.negative = negative
    return form


cdef double read_every_digit(Cursor cursor, uint8_t decimal) except -1:
    """The size of a number whose first nineteen digits do not settle how it rounds."""
    text = cursor.at[: cursor.end - cursor.at].replace(b"\xe2\x88\x92", b"-").lstrip(b"+-")
    kept = bytes([ord(".") if byte == decimal else byte for byte in text if byte == decimal or byte in b"0123456789eE+-"])
    return PyOS_string_to_double(kept, NULL, NULL)


cdef inline double size_as_float(const Number *number, Cursor cursor, uint8_t decimal) except -1 nogil:
    cdef double size = nearest_float(number.digits, number.exponent)
    if number.shortened and size != nearest_float(number.digits + 1, number.exponent):
        with gil:
            return read_every_digit(cursor, decimal)
    return size


cdef inline Py_ssize_t take_short_numbers(
    Texts texts, Py_ssize_t row, uint8_t decimal, bint as_floats, int64_t *out, bint *all_whole
) noexcept nogil:
    """Read rows for as long as `read_short_number` can. Gives the row at which it stopped."""
    cdef Number number
    cdef Form form
    cdef bint fractional = False
    while row < texts.rows and not is_null(&texts, row):
        form = read_short_number(<const uint8_t *>(texts.views + row) + 4, texts.views[row].length, decimal, &number)
        if form == NOT_A_NUMBER or form == FRACTIONAL and not as_floats:
            break
        fractional |= form == FRACTIONAL
        if as_floats:
            (<double *>out)[row] = <double><int64_t>number.digits / FLOAT_POWERS_OF_TEN[-number.exponent]
        else:
            out[row] = number.digits
        row += 1
    all_whole[0] &= not fractional
    return row


def read_numbers(column, str decimal_mark, str thousands_marks, bytes unit, markers, bint as_floats):
    cdef TextReader reader = TextReader(column), marker_reader = TextReader(markers)
    cdef const Texts *texts = &reader.texts
    # One spare entry gives even an empty array an address.
    values, outcome_array = np.empty(texts.rows + 1, np.int64), np.zeros(texts.rows, np.uint8)
    cdef int64_t[::1] out = values
    cdef uint8_t[::1] outcomes = outcome_array
    cdef uint8_t decimal = ord(decimal_mark)
    cdef int marks = sum([1 << ",. '!".index(mark) for mark in thousands_marks])
    cdef Py_ssize_t row = 0, unread = 0
    cdef const uint8_t *unit_text = unit
    cdef Py_ssize_t unit_length = len(unit)
    cdef bint all_whole = True, any_long = False
    cdef Cursor cursor, amount
    cdef Number number
    cdef Form form
    cdef double size
    with nogil:
        while True:
            row = take_short_numbers(texts[0], row, decimal, as_floats, &out[0], &all_whole)
            if row == texts.rows:
                break
            cursor = trim(cursor_on(texts, row))
            form = NOT_A_NUMBER if is_null(texts, row) else read_number(cursor, decimal, marks, &number)
            if form == NOT_A_NUMBER and not is_null(texts, row):
                amount = cursor
                form = read_amount(&amount, decimal, marks, unit_text, unit_length, &number)
                if form != NOT_A_NUMBER:
                    cursor = amount
            if form in (NOT_A_NUMBER, NAN):
                out[row], outcomes[row] = 0, UNREADABLE
                if is_null(texts, row) or form == NAN or is_missing(cursor, &marker_reader.texts):
                    outcomes[row] = MISSING
                unread += 1
            elif as_floats:
                all_whole &= form == WHOLE
                any_long |= form == WHOLE and number.digits > 1ULL << 53
                size = INFINITY if form == INFINITE else size_as_float(&number, cursor, decimal)
                (<double *>&out[row])[0] = -size if number.negative and (form != WHOLE or size) else size
            elif form == WHOLE and not number.shortened and number.digits <= 0x7FFFFFFFFFFFFFFFULL + number.negative:
                out[row] = <int64_t>(-number.digits if number.negative else number.digits)
            else:
                as_floats, row = True, -1
            row += 1
    values = values[: texts.rows]
    return values.view(np.float64) if as_floats else values, outcome_array if unread else None, all_whole, any_long
