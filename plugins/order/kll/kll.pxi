# The compiled steps of kll.py. kll_groups.pxi uses them too.

cpdef enum:
    LEAST_CAPACITY = 8


cdef inline uint64_t draw_word(uint64_t *state) noexcept nogil:
    """The next word of SplitMix64 (Steele, Lea and Flood, 2014)."""
    state[0] += 0x9E3779B97F4A7C15ULL
    return mix64(state[0])


cdef inline double draw_fraction(uint64_t *state) noexcept nogil:
    return (draw_word(state) >> 11) / 9007199254740992.0


cdef inline void sample_each_block(
    const ordered *values, Py_ssize_t blocks, Py_ssize_t block, uint64_t *state, ordered *sample
) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(blocks):
        sample[at] = values[at * block + scale_to(draw_word(state), block)]


cdef int pick_evenly(
    const ordered *values, Py_ssize_t size, double stride, double offset, ordered *picked, Py_ssize_t count,
    Py_ssize_t last_rank,
) except -1 nogil:
    """Pick `count` values at evenly spaced ranks, and then the one at `last_rank` unless that is negative."""
    cdef int32_t *ranks = <int32_t *>malloc((count + 1) * sizeof(int32_t)) if size < INT32_MAX else NULL
    cdef Py_ssize_t at
    if not ranks:
        raise MemoryError
    for at in range(count):
        ranks[at] = min(<Py_ssize_t>((at + offset) * stride), size - 1)
    ranks[count] = max(min(last_rank, size - 1), ranks[count - 1] if count else 0)
    select_ranks(values, size, ranks, count + (last_rank >= 0), 0, picked)
    free(ranks)
    return 0


cpdef double level_capacity(int height, Py_ssize_t k, double total) noexcept nogil:
    return max(<double>LEAST_CAPACITY, k * pow(ldexp(k / total, height), log2(1.5)))


cpdef int first_unfilled_level(double weight, Py_ssize_t k, double total) noexcept nogil:
    cdef int height
    frexp(weight / k, &height)
    height -= 1
    while weight >= ldexp(level_capacity(height, k, total), height):
        height += 1
    return height


cpdef Py_ssize_t longest_block(Py_ssize_t rows, Py_ssize_t k, double total) noexcept nogil:
    return <Py_ssize_t>min(16 * total / k / k, sqrt(rows), <double>k)


cdef class Coins:
    cdef uint64_t state

    def __init__(self, seeds, const uint64_t[::1] content=None):
        cdef uint64_t total = 0
        cdef Py_ssize_t row
        if content is not None:
            with nogil:
                for row in range(content.shape[0]):
                    total += content[row]
        self.state = total
        for seed in seeds:
            self.state = draw_word(&self.state) ^ <uint64_t>(seed & 0xFFFFFFFFFFFFFFFF)

    def draw_seed(self):
        return draw_word(&self.state) >> 1

    def draw_fraction(self):
        return draw_fraction(&self.state)


def sample_blocks(const ordered[::1] values, Py_ssize_t block, Coins coins not None):
    sample = np.empty(values.shape[0] // block, dtype_of(&values[0]))
    cdef ordered[::1] room = sample
    cdef uint64_t state = draw_word(&coins.state)
    with nogil:
        sample_each_block(&values[0], room.shape[0], block, &state, &room[0])
    return sample


def compact(const ordered[::1] values, double stride, double offset, Py_ssize_t count, Py_ssize_t last_rank=-1):
    picked = np.empty(count + (last_rank >= 0), dtype_of(&values[0]))
    cdef ordered[::1] room = picked
    if not (values.shape[0] and stride >= 0 and offset >= 0):
        raise ValueError("there is nothing to pick")
    with nogil:
        pick_evenly(&values[0], values.shape[0], stride, offset, &room[0], count, last_rank)
    return picked
