# The random steps of kll.py.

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


cdef inline void pick_evenly(
    const ordered *values, Py_ssize_t size, double stride, double offset, ordered *picked, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(count):
        picked[at] = values[min(<Py_ssize_t>((at + offset) * stride), size - 1)]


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


def compact(const ordered[::1] values, double stride, double offset, Py_ssize_t count):
    picked = np.empty(count, dtype_of(&values[0]))
    cdef ordered[::1] room = picked
    pick_evenly(&values[0], values.shape[0], stride, offset, &room[0], count)
    return picked
