"""The float nearest to a decimal number."""

from libc.math cimport ldexp
from libc.stdint cimport uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport strtod

cdef extern from *:
    """
    static const double FLOAT_POWERS_OF_TEN[23] = {
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
        1e20, 1e21, 1e22,
    };
    static const uint64_t POWERS_OF_FIVE[28] = {
        1, 5, 25, 125, 625, 3125, 15625, 78125, 390625, 1953125, 9765625, 48828125, 244140625, 1220703125, 6103515625,
        30517578125, 152587890625, 762939453125, 3814697265625, 19073486328125, 95367431640625, 476837158203125,
        2384185791015625, 11920928955078125, 59604644775390625, 298023223876953125, 1490116119384765625,
        7450580596923828125,
    };
    """
    const double FLOAT_POWERS_OF_TEN[23]
    const uint64_t POWERS_OF_FIVE[28]
    ctypedef unsigned long long wide_t "unsigned __int128"
    int count_leading_zeros "__builtin_clzll"(uint64_t word) noexcept nogil


cdef inline double nearest_float(uint64_t digits, long exponent) noexcept nogil:
    """digits × 10^exponent, correctly rounded."""
    if digits > <uint64_t>1 << 53 or not -22 <= exponent <= 22:
        return nearest_float_of_many_digits(digits, exponent)
    # Both operands are exact, so one operation rounds correctly (Clinger, 1990).
    if exponent < 0:
        return <double><long long>digits / FLOAT_POWERS_OF_TEN[-exponent]
    return <double><long long>digits * FLOAT_POWERS_OF_TEN[exponent]


cdef inline double nearest_float_of_many_digits(uint64_t digits, long exponent) noexcept nogil:
    cdef char text[48]
    cdef int shift
    cdef wide_t scaled
    cdef uint64_t quotient, divisor
    if digits and -27 <= exponent < 0:
        # The quotient has 62 or 63 bits, and its lowest bit records a remainder, so converting it rounds correctly.
        divisor = POWERS_OF_FIVE[-exponent]
        shift = count_leading_zeros(digits) - count_leading_zeros(divisor) + 62
        scaled = <wide_t>digits << shift
        quotient = <uint64_t>(scaled // divisor)
        return ldexp(<double>(quotient | (<wide_t>quotient * divisor != scaled)), exponent - shift)
    # With no decimal point in the text, the locale does not matter.
    snprintf(text, sizeof(text), "%llue%ld", <unsigned long long>digits, exponent)
    return strtod(text, NULL)
