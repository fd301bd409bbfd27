# Dates and times, by a format that has been compiled to steps. A step is a byte to match, or 256 plus the letter of a
# strptime directive; `read_times.py` makes them.

cdef enum:
    DIRECTIVE = 256
    # The longest start of a time that is remembered from one row to the next.
    REMEMBERED_BYTES = 24
    LONGEST_ZONE_NAME = 40

cdef struct Moment:
    int64_t year, month, day, hour, minute, second, microsecond
    # In seconds ahead of UTC.
    int64_t zone
    # From Monday as 0, or -1 if the text does not say.
    signed char weekday
    uint8_t afternoon
    # The zone's name, by its length and how far before the text's end it starts. A larger struct is slower to copy.
    uint8_t zone_length
    uint32_t zone_distance

# The latest row up to its seconds. Rows in order of time mostly share that much, and then it is not read again.
cdef struct Resumption:
    uint64_t words[3]
    Py_ssize_t length
    Py_ssize_t step
    Moment moment

cdef const char *MONTHS[12]
MONTHS[:] = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november",
    "december",
]
cdef const char *WEEKDAYS[7]
WEEKDAYS[:] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
cdef int DAYS_IN_MONTH[13]
DAYS_IN_MONTH[:] = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]


cdef inline bint take_field(Cursor *cursor, int most_digits, int64_t least, int64_t most, int64_t *field) noexcept nogil:
    if not at_digit(cursor):
        skip_spaces(cursor)
        if not at_digit(cursor):
            return False
    cdef int64_t value = 0
    while most_digits and at_digit(cursor):
        value = 10 * value + cursor.at[0] - ord("0")
        cursor.at += 1
        most_digits -= 1
    field[0] = value
    return least <= value <= most


cdef inline int take_name(Cursor *cursor, const char **names, int count, bint may_be_long) noexcept nogil:
    """The place of a name that is given by its first three letters or in full, or -1."""
    cdef int place
    for place in range(count):
        if take_word(cursor, names[place], 3):
            if may_be_long:
                take_word(cursor, names[place] + 3, strlen(names[place]) - 3)
            return place
    return -1


cdef inline bint take_fraction(Cursor *cursor, int exact_digits, Moment *moment) noexcept nogil:
    """Any number of digits if `exact_digits` is 0."""
    cdef int digits = 0
    moment.microsecond = 0
    while at_digit(cursor) and (digits < exact_digits or not exact_digits):
        if digits < 6:
            moment.microsecond = 10 * moment.microsecond + cursor.at[0] - ord("0")
        cursor.at += 1
        digits += 1
    cdef bint enough = digits >= max(exact_digits, 1)
    for digits in range(digits, 6):
        moment.microsecond *= 10
    return enough


cdef inline bint take_two_digits(Cursor *cursor, int64_t most, int64_t *field) noexcept nogil:
    cdef const uint8_t *start = cursor.at
    return at_digit(cursor) and take_field(cursor, 2, 0, most, field) and cursor.at == start + 2


cdef bint take_zone(Cursor *cursor, bint may_be_short, Moment *moment) noexcept nogil:
    """+01:30 or +0130. If it `may_be_short`, also +01 or Z."""
    cdef int64_t hours, minutes = 0
    skip_spaces(cursor)
    moment.zone = 0
    if may_be_short and take_word(cursor, "z", 1):
        return True
    cdef const uint8_t *start = cursor.at
    cdef bint negative = take_sign(cursor)
    if cursor.at == start or not take_two_digits(cursor, 23, &hours):
        return False
    take_byte(cursor, ord(":"))
    if (at_digit(cursor) or not may_be_short) and not take_two_digits(cursor, 59, &minutes):
        return False
    moment.zone = (3600 * hours + 60 * minutes) * (-1 if negative else 1)
    return True


cdef bint take_zone_name(Cursor *cursor, bint only_letters, Moment *moment) noexcept nogil:
    """CET or Europe/Berlin. Unless `only_letters`, also UTC+2, +01:00 or America/Port-au-Prince."""
    cdef uint8_t byte
    cdef const uint8_t *start = cursor.at
    while cursor.at < cursor.end:
        byte = cursor.at[0]
        if not (ord("a") <= byte | 32 <= ord("z") or byte in b"/_" or not only_letters and (at_digit(cursor) or byte in b"+-:")):
            break
        cursor.at += 1
    moment.zone_length, moment.zone_distance = cursor.at - start, cursor.end - start
    return 0 < cursor.at - start <= LONGEST_ZONE_NAME


cdef inline bint take_directive(Cursor *cursor, int letter, Moment *moment) noexcept nogil:
    if letter == ord("S"):
        return take_field(cursor, 2, 0, 60, &moment.second)
    if letter == ord("."):
        moment.microsecond = 0
        return not take_byte(cursor, ord(".")) or take_fraction(cursor, 0, moment)
    if letter == ord("Y"):
        return take_field(cursor, 4, 0, 9999, &moment.year)
    if letter == ord("m"):
        return take_field(cursor, 2, 1, 12, &moment.month)
    if letter == ord("d"):
        return take_field(cursor, 2, 1, 31, &moment.day)
    if letter == ord("H"):
        return take_field(cursor, 2, 0, 23, &moment.hour)
    if letter == ord("M"):
        return take_field(cursor, 2, 0, 59, &moment.minute)
    if letter == ord(" "):
        skip_spaces(cursor)
        return True
    if letter in (ord("z"), ord("#")):
        return take_zone(cursor, letter == ord("#"), moment)
    if letter in (ord("Z"), ord("L")):
        return take_zone_name(cursor, letter == ord("L"), moment)
    if letter in (ord("b"), ord("B")):
        moment.month = take_name(cursor, &MONTHS[0], 12, letter == ord("B")) + 1
        return moment.month > 0
    if letter in (ord("a"), ord("A")):
        moment.weekday = take_name(cursor, &WEEKDAYS[0], 7, letter == ord("A"))
        return moment.weekday >= 0
    if letter == ord("y") and take_field(cursor, 2, 0, 99, &moment.year):
        moment.year += 2000 if moment.year < 70 else 1900
        return True
    if letter == ord("I") and take_field(cursor, 2, 1, 12, &moment.hour):
        moment.hour %= 12
        return True
    if letter == ord("p"):
        moment.afternoon = take_word(cursor, "pm", 2)
        return moment.afternoon or take_word(cursor, "am", 2)
    return ord("1") <= letter <= ord("9") and take_fraction(cursor, letter - ord("0"), moment)


cdef inline bint count_microseconds(const Moment *moment, int64_t *microseconds) noexcept nogil:
    """False if there is no such day. Years are counted from March, which puts the leap day at their end."""
    if moment.day > DAYS_IN_MONTH[moment.month]:
        if moment.day > 29 or moment.year % 4 or moment.year % 100 == 0 and moment.year % 400:
            return False
    cdef uint32_t year = moment.year + 400 - (moment.month <= 2), month = (moment.month + 9) % 12
    cdef int64_t days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 + moment.day
    if moment.weekday >= 0 and (days + 1) % 7 != moment.weekday:
        return False
    cdef int64_t hours = 24 * (days - 865566) + moment.hour + 12 * moment.afternoon
    microseconds[0] = (3600 * hours + 60 * moment.minute + moment.second - moment.zone) * 1000000 + moment.microsecond
    return True


cdef inline bint resumes(const Resumption *latest, Cursor cursor) noexcept nogil:
    cdef uint64_t words[3]
    if latest.length < 16 or cursor.end - cursor.at < latest.length:
        return False
    memcpy(words, cursor.at, 16)
    memcpy(words + 2, cursor.at + latest.length - 8, 8)
    return (words[0] ^ latest.words[0]) | (words[1] ^ latest.words[1]) | (words[2] ^ latest.words[2]) == 0


cdef inline bint read_time(
    Cursor cursor, const int *steps, Py_ssize_t count, Resumption *latest, int64_t least_year, int64_t *microseconds,
    Cursor *zone_name,
) noexcept nogil:
    cdef const uint8_t *start = cursor.at
    cdef Moment moment = Moment(0, 0, 0, 0, 0, 0, 0, 0, -1, False, 0, 0)
    cdef Py_ssize_t step, first = 0
    if resumes(latest, cursor):
        cursor.at, first, moment = start + latest.length, latest.step, latest.moment
    for step in range(first, count):
        if steps[step] < DIRECTIVE:
            if not take_byte(&cursor, steps[step]):
                return False
            if (
                step + 1 < count and steps[step + 1] == DIRECTIVE + ord("S")
                and 16 <= cursor.at - start <= REMEMBERED_BYTES and not moment.zone_length
            ):
                latest.length, latest.step, latest.moment = cursor.at - start, step + 1, moment
                memcpy(latest.words, start, 16)
                memcpy(latest.words + 2, cursor.at - 8, 8)
        elif not take_directive(&cursor, steps[step] - DIRECTIVE, &moment):
            return False
    if moment.zone_length:
        zone_name[0] = Cursor(cursor.end - moment.zone_distance, cursor.end - moment.zone_distance + moment.zone_length)
    return cursor.at == cursor.end and moment.year >= least_year and count_microseconds(&moment, microseconds)


def read_times(column, const int[::1] steps, int64_t least_year):
    cdef TextReader reader = TextReader(column)
    cdef const Texts *texts = &reader.texts
    values, valid_array = np.zeros(texts.rows, np.int64), np.empty(texts.rows, np.uint8)
    cdef int64_t[::1] out = values
    cdef uint8_t[::1] valid = valid_array
    cdef Resumption latest
    cdef bint has_names = DIRECTIVE + ord("Z") in list(steps)
    name_array = np.empty(has_names * texts.rows * LONGEST_ZONE_NAME + 1, np.uint8)
    length_array = np.zeros(has_names * texts.rows, np.int32)
    cdef uint8_t[::1] names = name_array
    cdef int[::1] lengths = length_array
    cdef Cursor name
    cdef Py_ssize_t row, name_bytes = 0
    memset(&latest, 0, sizeof(latest))
    with nogil:
        for row in range(texts.rows):
            valid[row] = not is_null(texts, row) and read_time(
                cursor_on(texts, row), &steps[0], steps.shape[0], &latest, least_year, &out[row], &name
            )
            if has_names and valid[row]:
                lengths[row] = name.end - name.at
                memcpy(&names[name_bytes], name.at, lengths[row])
                name_bytes += lengths[row]
    return values, valid_array.view(np.bool_), (name_array[:name_bytes], length_array) if has_names else None
