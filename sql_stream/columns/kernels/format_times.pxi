# Dates and times as ISO 8601 text, with a space between them.

# The values of `convert.Fraction`.
cdef enum:
    ALL_DECIMALS, DECIMALS_IN_GROUPS, FEWEST_DECIMALS


cdef inline int64_t floor_divide(int64_t number, int64_t divisor) noexcept nogil:
    return number // divisor - (number % divisor < 0)


cdef inline uint8_t *put_date(uint8_t *out, int64_t days) noexcept nogil:
    """The calendar repeats every 400 years. Counting each year from March puts the leap day at its end."""
    days += 719468
    cdef int64_t era = floor_divide(days, 146097), day_of_era = days - era * 146097
    cdef int64_t year = (day_of_era - day_of_era // 1460 + day_of_era // 36524 - day_of_era // 146096) // 365
    cdef int64_t day_of_year = day_of_era - (365 * year + year // 4 - year // 100), month = (5 * day_of_year + 2) // 153
    cdef int64_t day = day_of_year - (153 * month + 2) // 5 + 1
    year += 400 * era + (month >= 10)
    if not 0 <= year <= 9999:
        out = put_byte(out, ord("-") if year < 0 else ord("+"))
        year = -year if year < 0 else year
    out = put_byte(put_digits(out, year, max(count_digits(year), 4)), ord("-"))
    out = put_byte(put_digits(out, (month + 2) % 12 + 1, 2), ord("-"))
    return put_digits(out, day, 2)


cdef inline uint8_t *put_infinity(uint8_t *out, bint negative) noexcept nogil:
    out[0] = ord("-")
    return <uint8_t *>memcpy(out + negative, b"infinity", 8) + 8


def format_dates(const int32_t[::1] days):
    cdef TextBuilder builder = TextBuilder(days.shape[0])
    cdef Py_ssize_t row
    cdef uint8_t *out
    with nogil:
        for row in range(days.shape[0]):
            out = builder.reserve(LONGEST_NUMBER)
            if days[row] == INT32_MAX or days[row] <= -INT32_MAX:
                builder.commit(row, put_infinity(out, days[row] < 0) - out)
            else:
                builder.commit(row, put_date(out, days[row]) - out)
    return builder.finish()


cdef inline uint8_t *put_timestamp(uint8_t *out, int64_t ticks, int64_t per_second, int fraction) noexcept nogil:
    cdef int64_t seconds = floor_divide(ticks, per_second), days = floor_divide(seconds, 86400)
    cdef uint64_t rest = <uint64_t>ticks - <uint64_t>seconds * per_second
    cdef int places = count_digits(per_second) - 1
    seconds -= days * 86400
    out = put_byte(put_date(out, days), ord(" "))
    out = put_byte(put_digits(out, seconds // 3600, 2), ord(":"))
    out = put_byte(put_digits(out, seconds // 60 % 60, 2), ord(":"))
    out = put_digits(out, seconds % 60, 2)
    while fraction == DECIMALS_IN_GROUPS and places and rest % 1000 == 0:
        rest, places = rest // 1000, places - 3
    while fraction == FEWEST_DECIMALS and places and rest % 10 == 0:
        rest, places = rest // 10, places - 1
    return put_digits(put_byte(out, ord(".")), rest, places) if places else out


def format_timestamps(const int64_t[::1] ticks, int64_t per_second, int fraction):
    cdef TextBuilder builder = TextBuilder(ticks.shape[0])
    cdef Py_ssize_t row
    cdef uint8_t *out
    with nogil:
        for row in range(ticks.shape[0]):
            out = builder.reserve(LONGEST_NUMBER)
            if ticks[row] == INT64_MAX or ticks[row] <= -INT64_MAX:
                builder.commit(row, put_infinity(out, ticks[row] < 0) - out)
            else:
                builder.commit(row, put_timestamp(out, ticks[row], per_second, fraction) - out)
    return builder.finish()
