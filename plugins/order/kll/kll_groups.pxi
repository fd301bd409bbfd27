# The KLL sketches of many groups, of rows without weights. They take the steps of kll.py, with two differences that
# can only lower the variance: a block's length is a power of two, and the rows that do not fill a whole step stay
# pending. So no pending row has a weight, and the pending rows serve as level 0.

cdef struct Level:
    double *values
    int32_t size
    int32_t room

cdef struct KllSketch:
    Level pending
    # Level h is levels[h - 1].
    Level *levels
    int64_t height
    # These three cover the values in the levels, and not the pending ones.
    double weight
    double least
    double greatest
    double variance


cdef inline Level *level_at(KllSketch *sketch, Py_ssize_t height) noexcept nogil:
    return sketch.levels + height - 1 if height else &sketch.pending


cdef inline void widen_ends(const double *values, Py_ssize_t size, double *least, double *greatest) noexcept nogil:
    # Two of each, so that a comparison need not wait for the one before.
    cdef double low = least[0], high = greatest[0], other_low = low, other_high = high
    cdef Py_ssize_t at
    for at in range((size + 1) // 2):
        low, high = min(low, values[at]), max(high, values[at])
        other_low, other_high = min(other_low, values[size - 1 - at]), max(other_high, values[size - 1 - at])
    least[0], greatest[0] = min(low, other_low), max(high, other_high)


cdef int refuse_group(int64_t group) except -1 with gil:
    raise IndexError(f"there is no group {group}")


@cython.final
cdef class KllTable:
    cdef KllSketch *sketches
    cdef Py_ssize_t count, room, k, held_bytes

    def __cinit__(self, Py_ssize_t k):
        self.k = k

    def __dealloc__(self):
        cdef Py_ssize_t group
        for group in range(self.count):
            self.clear(self.sketches + group)
        free(self.sketches)

    def size(self):
        return self.held_bytes + self.room * sizeof(KllSketch)

    def grow(self, Py_ssize_t count):
        if count > self.room:
            self.sketches = <KllSketch *>resized(self.sketches, (count + self.room // 4) * sizeof(KllSketch))
            self.room = count + self.room // 4
        while self.count < count:
            self.sketches[self.count] = KllSketch(Level(NULL, 0, 0), NULL, 0, 0, INFINITY, -INFINITY, 0)
            self.count += 1

    def update(self, const double[::1] values, const int64_t[::1] groups, Coins coins not None):
        cdef Py_ssize_t row, full = 0, rows = min(values.shape[0], groups.shape[0])
        cdef int64_t[::1] full_groups = np.empty(min(rows, self.count), np.int64)
        cdef Level *pending
        with nogil:
            for row in range(rows):
                pending = &self.sketch_of(groups[row]).pending
                if pending.size == pending.room:
                    # `next_room` never jumps over k, so a group that grows past k always comes through here.
                    if pending.size == self.k:
                        full_groups[full] = groups[row]
                        full += 1
                    self.set_room(pending, self.next_room(pending.size))
                pending.values[pending.size] = values[row]
                pending.size += 1
            for row in range(full):
                self.compact(self.sketches + full_groups[row], &coins.state)

    def absorb(self, KllTable other not None, const int64_t[::1] targets, Coins coins not None):
        cdef Py_ssize_t group, height
        cdef KllSketch *sketch
        cdef KllSketch *source
        cdef bint was_empty
        with nogil:
            for group in range(min(other.count, targets.shape[0])):
                if targets[group] < 0:
                    continue
                sketch, source = self.sketch_of(targets[group]), other.sketches + group
                was_empty = not (sketch.weight or sketch.pending.size)
                for height in range(source.height + 1):
                    self.copy_in(sketch, height, level_at(source, height).values, level_at(source, height).size)
                sketch.least, sketch.greatest = min(sketch.least, source.least), max(sketch.greatest, source.greatest)
                sketch.variance += source.variance
                other.clear(source)
                if not was_empty:
                    self.compact(sketch, &coins.state)

    def export(self, const int64_t[::1] groups):
        cdef Py_ssize_t at, height, start = 0, top = 0
        cdef KllSketch *sketch
        cdef Level *level
        for at in range(groups.shape[0]):
            top = max(top, self.sketch_of(groups[at]).height)
        size_array, summary_array = np.zeros((groups.shape[0], top + 1), np.int64), np.empty((3, groups.shape[0]))
        cdef int64_t[:, ::1] sizes = size_array
        cdef double[:, ::1] summaries = summary_array
        for at in range(groups.shape[0]):
            sketch = self.sketches + groups[at]
            summaries[0, at], summaries[1, at], summaries[2, at] = sketch.least, sketch.greatest, sketch.variance
            widen_ends(sketch.pending.values, sketch.pending.size, &summaries[0, at], &summaries[1, at])
            for height in range(sketch.height + 1):
                sizes[at, height] = level_at(sketch, height).size
        value_array = np.empty(size_array.sum())
        cdef double[::1] values = value_array
        for at in range(groups.shape[0]):
            for height in range(top + 1):
                if sizes[at, height]:
                    level = level_at(self.sketches + groups[at], height)
                    memcpy(&values[start], level.values, level.size * sizeof(double))
                    start += level.size
        least, greatest, variances = summary_array
        return {"sizes": size_array, "values": value_array, "least": least, "greatest": greatest, "variances": variances}

    def restore(
        self, const int64_t[:, ::1] sizes, const double[::1] values, const double[::1] least,
        const double[::1] greatest, const double[::1] variances,
    ):
        cdef Py_ssize_t group, height, start = 0
        cdef KllSketch *sketch
        for group in range(sizes.shape[0]):
            sketch = self.sketch_of(group)
            sketch.least, sketch.greatest, sketch.variance = least[group], greatest[group], variances[group]
            for height in range(sizes.shape[1]):
                self.copy_in(sketch, height, &values[start], sizes[group, height])
                start += sizes[group, height]

    cdef inline KllSketch *sketch_of(self, int64_t group) except NULL nogil:
        if <uint64_t>group >= <uint64_t>self.count:
            refuse_group(group)
        return self.sketches + group

    cdef int compact(self, KllSketch *sketch, uint64_t *coins) except -1 nogil:
        cdef double total = sketch.weight + sketch.pending.size
        cdef Py_ssize_t height = 1
        while sketch.pending.size > self.k:
            widen_ends(sketch.pending.values, sketch.pending.size, &sketch.least, &sketch.greatest)
            self.move_up(sketch, 0, first_unfilled_level(sketch.pending.size, self.k, total), coins)
        while height <= sketch.height:
            if level_at(sketch, height).size >= level_capacity(height, self.k, total):
                self.move_up(sketch, height, height + 1, coins)
            height += 1
        return 0

    cdef int move_up(self, KllSketch *sketch, Py_ssize_t low, Py_ssize_t high, uint64_t *coins) except -1 nogil:
        """Make the compactions from one level to a higher one in a single step. What they cannot pair stays behind."""
        cdef Py_ssize_t step = <Py_ssize_t>1 << (high - low), block = 1, size = level_at(sketch, low).size
        cdef Py_ssize_t count = size // step, used = count * step
        cdef double *picked = self.make_space(sketch, high, count)
        cdef Level *level = level_at(sketch, low)
        while not low and 2 * block <= min(step, longest_block(size, self.k, sketch.weight + size)):
            block *= 2
        if block > 1:
            sample_each_block(level.values, used // block, block, coins, level.values)
            sketch.variance += <double>used * block / 4
        pick_evenly(level.values, used // block, step // block, draw_fraction(coins), picked, count, -1)
        sketch.variance += ldexp(1, 2 * high - 2)
        sketch.weight += 0 if low else used
        memmove(level.values, level.values + used, (size - used) * sizeof(double))
        level.size = size - used
        return self.set_room(level, level.size)

    cdef int copy_in(self, KllSketch *sketch, Py_ssize_t height, const double *values, Py_ssize_t size) except -1 nogil:
        if size:
            memcpy(self.make_space(sketch, height, size), values, size * sizeof(double))
            sketch.weight += ldexp(size, height) if height else 0
        return 0

    cdef double *make_space(self, KllSketch *sketch, Py_ssize_t height, Py_ssize_t more) except NULL nogil:
        """Lengthen a level, and give the place of its new values."""
        if height > sketch.height:
            sketch.levels = <Level *>resized(sketch.levels, height * sizeof(Level))
            memset(sketch.levels + sketch.height, 0, (height - sketch.height) * sizeof(Level))
            self.held_bytes += (height - sketch.height) * sizeof(Level)
            sketch.height = height
        cdef Level *level = level_at(sketch, height)
        if level.size + more > level.room or not level.values:
            self.set_room(level, level.size + more)
        level.size += more
        return level.values + level.size - more

    cdef inline Py_ssize_t next_room(self, Py_ssize_t size) noexcept nogil:
        return min(2 * size + 8, self.k) if size < self.k else 2 * size

    cdef int set_room(self, Level *level, Py_ssize_t room) except -1 nogil:
        if room > INT32_MAX:
            raise MemoryError
        cdef double *old = level.values
        if room < level.room:
            # Shrinking with realloc would leave small blocks scattered over the heap, and fragment it.
            level.values = <double *>memcpy(resized(NULL, room * sizeof(double)), old, level.size * sizeof(double))
            free(old)
        else:
            level.values = <double *>resized(old, room * sizeof(double))
        self.held_bytes += (room - level.room) * <Py_ssize_t>sizeof(double)
        level.room = room
        return 0

    cdef void clear(self, KllSketch *sketch) noexcept nogil:
        cdef Py_ssize_t height
        for height in range(sketch.height + 1):
            free(level_at(sketch, height).values)
            self.held_bytes -= level_at(sketch, height).room * sizeof(double) + (sizeof(Level) if height else 0)
        free(sketch.levels)
        sketch[0] = KllSketch(Level(NULL, 0, 0), NULL, 0, 0, INFINITY, -INFINITY, 0)


cdef void *resized(void *memory, size_t size) except NULL nogil:
    memory = realloc(memory, size or 1)
    if not memory:
        with gil:
            raise MemoryError
    return memory
