# The table of scaled_sketch.py, as [row, bucket, tier, bit, word]. One salt draws the scales, and a row has its own.

cpdef enum:
    LABEL_BITS = 128
    # An item's scale is factor · 2^(TIER_BITS · tier), and it adds weight · factor to that tier's counters alone.
    TIER_BITS = 23
    PRECISION_BITS = 10

cdef struct Label:
    uint64_t low
    uint64_t high

cdef struct Scale:
    int64_t factor
    int tier


cdef inline uint64_t label_hash(Label label, uint64_t salt) noexcept nogil:
    return salted(label.low, salted(label.high, salt))


cdef inline Scale scale_of(Label label, uint64_t salt, double p) noexcept nogil:
    """2^PRECISION_BITS · (64 / E)^(1/p) for an exponential E. E is kept above 2^-40, so 2/p tiers are enough."""
    cdef double uniform = ldexp((label_hash(label, salt) >> 12) + 0.5, -52)
    cdef double bits = (6 - log2(max(-log1p(-uniform), 1e-12))) / p
    cdef int whole = <int>bits
    return Scale(<int64_t>rint(exp2(bits - whole + <int>PRECISION_BITS)) << (whole % TIER_BITS), whole // TIER_BITS)


cdef inline Label scrambled(Label label, uint64_t salt) noexcept nogil:
    """A Feistel network whose rounds read the same backwards, so that it is its own inverse."""
    label.high ^= salted(label.low, salt)
    label.low ^= salted(label.high, ~salt)
    label.high ^= salted(label.low, salt)
    return label


cdef inline int bit_of(Label code, int bit) noexcept nogil:
    return ((code.low if bit < 64 else code.high) >> (bit & 63)) & 1


cdef inline void read_bucket(const uint64_t *bucket, int tiers, double *values) noexcept nogil:
    """Its counters, with the tiers put together about the middle one so that they stay in the range of a double."""
    cdef const units_t *counters = <const units_t *>bucket
    cdef int tier, bit
    cdef double unit
    for bit in range(LABEL_BITS):
        values[bit] = 0
    for tier in range(tiers):
        unit = ldexp(1, TIER_BITS * (tier - tiers // 2))
        for bit in range(LABEL_BITS):
            values[bit] += unit * to_double(counters[tier * LABEL_BITS + bit])


def add_scaled(
    uint64_t[:, :, :, :, ::1] table, const uint64_t[::1] salts, double p, const uint64_t[:, ::1] labels,
    const uint64_t[:, ::1] weights,
):
    cdef Py_ssize_t item, row
    cdef int bit
    cdef Label label, code
    cdef Scale scale
    cdef units_t[2] signed_
    cdef units_t *counters
    with nogil:
        for item in range(labels.shape[0]):
            label = Label(labels[item, 0], labels[item, 1])
            scale = scale_of(label, salts[0], p)
            signed_[1] = (<const units_t *>&weights[item, 0])[0] * scale.factor
            signed_[0] = -signed_[1]
            for row in range(table.shape[0]):
                code = scrambled(label, salts[row + 1])
                counters = <units_t *>&table[row, scale_to(label_hash(code, 0), table.shape[1]), scale.tier, 0, 0]
                for bit in range(64):
                    counters[bit] += signed_[(code.low >> bit) & 1]
                    counters[64 + bit] += signed_[(code.high >> bit) & 1]


def decode_labels(const uint64_t[:, :, :, :, ::1] table, const uint64_t[::1] salts, uint64_t[:, ::1] labels):
    """The signs of a bucket spell the code of an item that outweighs the rest, or a negative one's complement."""
    cdef Py_ssize_t row, bucket, found = 0
    cdef int bit
    cdef double[LABEL_BITS] values
    cdef Label code, label
    with nogil:
        for row in range(table.shape[0]):
            for bucket in range(table.shape[1]):
                read_bucket(&table[row, bucket, 0, 0, 0], table.shape[2], values)
                code = Label(0, 0)
                for bit in range(64):
                    code.low |= <uint64_t>(values[bit] > 0) << bit
                    code.high |= <uint64_t>(values[64 + bit] > 0) << bit
                if scale_to(label_hash(code, 0), table.shape[1]) != <uint64_t>bucket:
                    code = Label(~code.low, ~code.high)
                if values[0] and scale_to(label_hash(code, 0), table.shape[1]) == <uint64_t>bucket:
                    label = scrambled(code, salts[row + 1])
                    labels[found, 0], labels[found, 1] = label.low, label.high
                    found += 1
    return found


def estimate_weights(
    const uint64_t[:, :, :, :, ::1] table, const uint64_t[::1] salts, double p, const uint64_t[:, ::1] labels,
    double[:, ::1] weights, double[::1] exponentials,
):
    """Each row's estimate of each item's weight, and the exponential that the item's rounded scale stands for."""
    cdef Py_ssize_t item, row
    cdef int bit, tiers = table.shape[2]
    cdef double[LABEL_BITS] values
    cdef double total
    cdef Label label, code
    cdef Scale scale
    with nogil:
        for item in range(labels.shape[0]):
            label = Label(labels[item, 0], labels[item, 1])
            scale = scale_of(label, salts[0], p)
            exponentials[item] = exp2(6 - p * (log2(scale.factor) + TIER_BITS * scale.tier - <int>PRECISION_BITS))
            for row in range(table.shape[0]):
                code = scrambled(label, salts[row + 1])
                read_bucket(&table[row, scale_to(label_hash(code, 0), table.shape[1]), 0, 0, 0], tiers, values)
                total = 0
                for bit in range(LABEL_BITS):
                    total += (2 * bit_of(code, bit) - 1) * values[bit]
                total /= <double>LABEL_BITS * scale.factor * UNITS_PER_ONE
                weights[item, row] = ldexp(total, TIER_BITS * (tiers // 2 - scale.tier))
