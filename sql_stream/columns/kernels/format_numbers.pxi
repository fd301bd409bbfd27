# Numbers as text, and floats by way of their decimal digits.

cdef enum:
    LONGEST_NUMBER = 64

# digits × 10^exponent.
cdef struct Decimal:
    uint64_t digits
    int exponent


cdef inline int count_digits(uint64_t number) noexcept nogil:
    cdef int count = 1
    while number >= 10:
        number //= 10
        count += 1
    return count


cdef inline uint8_t *put_digits(uint8_t *out, uint64_t number, int width) noexcept nogil:
    """The last `width` digits, with zeros in front. Gives the place after them."""
    cdef int at
    for at in range(width - 1, -1, -1):
        out[at] = ord("0") + number % 10
        number //= 10
    return out + width


cdef inline uint8_t *put_byte(uint8_t *out, uint8_t byte) noexcept nogil:
    out[0] = byte
    return out + 1


cdef inline uint8_t *put_fixed_point(uint8_t *out, uint64_t digits, int places) noexcept nogil:
    cdef int at, width = max(count_digits(digits), places + 1)
    out = put_digits(out, digits, width)
    if not places:
        return out
    for at in range(places):
        out[-at] = out[-at - 1]
    out[-places] = ord(".")
    return out + 1


def format_integers(const int64_t[::1] numbers, bint is_unsigned, int places):
    cdef TextBuilder builder = TextBuilder(numbers.shape[0])
    cdef Py_ssize_t row
    cdef uint8_t *out
    cdef bint negative
    with nogil:
        for row in range(numbers.shape[0]):
            out, negative = builder.reserve(LONGEST_NUMBER + places), numbers[row] < 0 and not is_unsigned
            out[0] = ord("-")
            builder.commit(
                row, put_fixed_point(out + negative, -<uint64_t>numbers[row] if negative else numbers[row], places) - out
            )
    return builder.finish()


cdef Decimal shortest_by_trial(double value, bint single) noexcept nogil:
    cdef char text[48]
    cdef int places, at, step
    cdef Decimal nearest, tried
    for places in range(17):
        snprintf(text, sizeof(text), "%.*e", places, value)
        nearest.digits, at = 0, 0
        while text[at] != ord("e"):
            if ord("0") <= text[at] <= ord("9"):
                nearest.digits = 10 * nearest.digits + text[at] - ord("0")
            at += 1
        nearest.exponent = strtol(text + at + 1, NULL, 10) - places
        # At a power of two the numbers that read back reach further up than down, so the next one is tried too.
        for step in range(2):
            tried = Decimal(nearest.digits + step, nearest.exponent)
            snprintf(text, sizeof(text), "%llue%d", <unsigned long long>tried.digits, tried.exponent)
            if (strtof(text, NULL) if single else strtod(text, NULL)) == value:
                return tried
    return nearest


cdef inline Decimal shortest_decimal(double value, bint single) noexcept nogil:
    """The fewest digits that read back as a positive float, and of those the nearest.

    The float and the midpoints to its neighbours are scaled exactly to 18 or 19 digits, and digits are dropped while a
    number is left between the midpoints (Adams, "Ryū: fast float-to-string conversion", 2018).
    """
    cdef int exponent, bits = 24 if single else 53
    cdef uint64_t mantissa = <uint64_t>ldexp(frexp(value, &exponent), bits)
    cdef int power = 17 - <int>floor((exponent - 1) * 0.30102999566398)
    if not 0 <= power <= 27:
        return shortest_by_trial(value, single)
    cdef int shift = bits + 2 - exponent - power
    cdef wide_t factor = <wide_t>POWERS_OF_FIVE[power] << max(-shift, 0), middle = 4 * mantissa * factor
    shift = max(shift, 0)
    # A midpoint itself reads back as the float with the even mantissa.
    cdef wide_t below = middle - (factor if mantissa == <uint64_t>1 << (bits - 1) else 2 * factor)
    cdef uint64_t low = <uint64_t>((below + (mantissa & 1) - 1) >> shift) + 1
    cdef uint64_t high = <uint64_t>((middle + 2 * factor - (mantissa & 1)) >> shift)
    cdef uint64_t unit = 1, whole = <uint64_t>(middle >> shift)
    while high // 10 >= (low + 9) // 10:
        low, high, unit = (low + 9) // 10, high // 10, 10 * unit
        power -= 1
    cdef uint64_t digits = whole // unit, twice_the_rest = 2 * (whole % unit) + (<wide_t>whole << shift != middle)
    digits += twice_the_rest + (digits & 1) > unit
    return Decimal(min(max(digits, low), high), -power)


cdef inline uint8_t *put_float(uint8_t *out, double value, bint single) noexcept nogil:
    cdef Decimal number = shortest_decimal(value, single) if value else Decimal(0, 0)
    cdef int count = count_digits(number.digits), magnitude = number.exponent + count - 1
    if not (-6 <= magnitude <= 12 if single else -5 <= magnitude <= 15):
        out = put_byte(put_fixed_point(out, number.digits, count - 1), ord("e"))
        out = put_byte(out, ord("-") if magnitude < 0 else ord("+"))
        return put_fixed_point(out, -magnitude if magnitude < 0 else magnitude, 0)
    while number.exponent >= 0:
        number = Decimal(10 * number.digits, number.exponent - 1)
    return put_fixed_point(out, number.digits, -number.exponent)


def format_floats(const double[::1] numbers, bint single, bytes infinity):
    cdef TextBuilder builder = TextBuilder(numbers.shape[0])
    cdef const char *infinite = infinity
    cdef Py_ssize_t row, infinite_length = len(infinity)
    cdef uint8_t *start
    cdef uint8_t *out
    with nogil:
        for row in range(numbers.shape[0]):
            start = builder.reserve(LONGEST_NUMBER + infinite_length)
            start[0] = ord("-")
            out = start + (signbit(numbers[row]) != 0)
            if numbers[row] != numbers[row]:
                out = <uint8_t *>memcpy(start, b"NaN", 3) + 3
            elif isinf(numbers[row]):
                out = <uint8_t *>memcpy(out, infinite, infinite_length) + infinite_length
            else:
                out = put_float(out, fabs(numbers[row]), single)
            builder.commit(row, out - start)
    return builder.finish()


cdef inline double round_to_printed(double size) noexcept nogil:
    """For a 32-bit fraction from 1e-4 up: the first of its roundings to 6, 7, 8 and 9 digits that reads back as it.

    Each product is exact, and adding 2^52 rounds it to a whole number.
    """
    cdef int most_places = 12, step
    cdef double scale, rounded
    cdef double[2] choices
    most_places -= (size >= 1e-3) + (size >= 1e-2) + (size >= 1e-1) + (size >= 1) + (size >= 10)
    most_places -= (size >= 1e2) + (size >= 1e3) + (size >= 1e4) + (size >= 1e5) + (size >= 1e6)
    choices[1] = size
    for step in range(4):
        scale = FLOAT_POWERS_OF_TEN[max(most_places - step, 0)]
        rounded = ((size * scale + 4503599627370496.0) - 4503599627370496.0) / scale
        # A store at a computed place costs less than a branch that cannot be predicted.
        choices[<float>rounded == size] = rounded
    return choices[1]


def widen_as_printed(const float[::1] numbers):
    result = np.empty(numbers.shape[0], np.float64)
    cdef double *out = <double *>memory_of(result).start
    cdef Py_ssize_t row
    cdef double size
    cdef Decimal printed
    with nogil:
        for row in range(numbers.shape[0]):
            out[row], size = numbers[row], fabs(numbers[row])
            if 1e-4 <= size < 8388608:
                out[row] = copysign(round_to_printed(size), numbers[row])
            elif size == size and not isinf(size) and (size != floor(size) or size >= 9223372036854775808.0):
                printed = shortest_decimal(size, True)
                out[row] = nearest_float(printed.digits, printed.exponent) * (-1 if numbers[row] < 0 else 1)
    return result


def decimals_as_floats(const int64_t[::1] digits, int scale):
    result = np.empty(digits.shape[0], np.float64)
    cdef double *out = <double *>memory_of(result).start
    cdef Py_ssize_t row
    with nogil:
        for row in range(digits.shape[0]):
            if digits[row] < 0:
                out[row] = -nearest_float(-<uint64_t>digits[row], -scale)
            else:
                out[row] = nearest_float(digits[row], -scale)
    return result
