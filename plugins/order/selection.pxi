# Find the values at some ranks of an unsorted array. For a compaction that is several times faster than sorting it.
#
# The values are dealt into the ordered buckets of buckets.pxi, a few to each, and only the buckets that hold a wanted
# rank are put in order. A bucket that comes out large is treated in the same way again.

cdef enum:
    # The width of the sorting network, and the most values that are sorted by insertion.
    WINDOW = 8
    FEW_VALUES = 40
    GRID_PROBES = 15


cdef inline void insertion_sort(ordered *values, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t at, place
    cdef ordered value
    for at in range(1, size):
        value, place = values[at], at
        while place and value < values[place - 1]:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value


cdef inline void order_pair(ordered *window, int first, int second) noexcept nogil:
    cdef ordered a = window[first], b = window[second]
    # Two different comparisons, so that the compiler makes a minimum and a maximum of them, and not a branch.
    window[first] = a if a < b else b
    window[second] = a if a > b else b


cdef inline void sort_window(const ordered *values, ordered *w) noexcept nogil:
    """Sort eight values into `w`, by the 19 comparisons of Batcher's odd-even merge."""
    memcpy(w, values, WINDOW * sizeof(ordered))
    order_pair(w, 0, 1); order_pair(w, 2, 3); order_pair(w, 4, 5); order_pair(w, 6, 7)
    order_pair(w, 0, 2); order_pair(w, 1, 3); order_pair(w, 4, 6); order_pair(w, 5, 7)
    order_pair(w, 1, 2); order_pair(w, 5, 6)
    order_pair(w, 0, 4); order_pair(w, 1, 5); order_pair(w, 2, 6); order_pair(w, 3, 7)
    order_pair(w, 2, 4); order_pair(w, 3, 5)
    order_pair(w, 1, 2); order_pair(w, 3, 4); order_pair(w, 5, 6)


cdef inline Grid fit_grid(const ordered *values, Py_ssize_t size, ordered *median) noexcept nogil:
    """From the quartiles of a few values. It has about as many buckets as there are values."""
    cdef ordered[GRID_PROBES] probes
    cdef Py_ssize_t at
    cdef Grid grid = Grid(0, 1, min(max(60 - leading_zeros(size + size // 2), 1), 14))
    for at in range(GRID_PROBES):
        probes[at] = values[scale_to(mix64(size + at), size)]
    insertion_sort(&probes[0], GRID_PROBES)
    median[0] = probes[GRID_PROBES // 2]
    cdef double spread = <double>probes[3 * GRID_PROBES // 4] - <double>probes[GRID_PROBES // 4]
    if -INFINITY < <double>median[0] < INFINITY:
        grid.centre = <double>median[0]
    if 1e-300 < spread < INFINITY:
        grid.inverse_scale = 8 / spread
    return grid


cdef int select_ranks(
    const ordered *values, Py_ssize_t size, const int32_t *ranks, Py_ssize_t count, Py_ssize_t base, ordered *picked
) except -1 nogil:
    """Pick the value at each of the ascending ranks, of which `base` stands for the smallest value."""
    cdef ordered[FEW_VALUES] few
    cdef ordered median
    cdef Py_ssize_t at
    if size <= FEW_VALUES or not count:
        memcpy(few, values, min(size, <Py_ssize_t>FEW_VALUES) * sizeof(ordered))
        insertion_sort(&few[0], size if count else 0)
        for at in range(count):
            picked[at] = few[ranks[at] - base]
        return 0
    cdef Grid grid = fit_grid(values, size, &median)
    cdef Py_ssize_t buckets = 2 * OCTAVES << grid.bits
    cdef ordered *dealt = <ordered *>PyMem_RawMalloc(size * sizeof(ordered) + (size + buckets + 2) * sizeof(int32_t))
    if not dealt:
        raise MemoryError
    cdef int32_t *starts = <int32_t *>(dealt + size)
    # If one bucket would take most of the values, as when many are equal, they are split at their median instead.
    if deal_into_buckets(values, size, grid, starts + buckets + 2, starts, dealt):
        select_in_buckets(dealt, size, grid, starts, ranks, count, base, picked)
    else:
        select_around_pivot(values, size, median, dealt, ranks, count, base, picked)
    PyMem_RawFree(dealt)
    return 0


cdef inline bint deal_into_buckets(
    const ordered *values, Py_ssize_t size, Grid grid, int32_t *buckets, int32_t *starts, ordered *dealt
) noexcept nogil:
    """A counting sort, which leaves bucket b from starts[b] to starts[b + 1]. Returns False if one is too full."""
    cdef Py_ssize_t at, bucket_count = 2 * OCTAVES << grid.bits
    cdef int32_t total = 0, fullest = 0, held
    memset(starts, 0, (bucket_count + 1) * sizeof(int32_t))
    cdef int32_t *cursors = starts + 1
    for at in range(size):
        buckets[at] = bucket_of(grid, <double>values[at])
    for at in range(size):
        cursors[buckets[at]] += 1
    for at in range(bucket_count):
        held, cursors[at] = cursors[at], total
        total += held
        fullest = max(fullest, held)
    if fullest > size - size // 4:
        return False
    for at in range(size):
        held = cursors[buckets[at]]
        cursors[buckets[at]] = held + 1
        dealt[held] = values[at]
    return True


cdef inline int select_in_buckets(
    const ordered *dealt, Py_ssize_t size, Grid grid, const int32_t *starts, const int32_t *ranks, Py_ssize_t count,
    Py_ssize_t base, ordered *picked,
) except -1 nogil:
    cdef ordered[WINDOW] window
    cdef Py_ssize_t at = 0, first, start, end, bucket
    while at < count:
        bucket = bucket_of(grid, <double>dealt[ranks[at] - base])
        start, end = starts[bucket], starts[bucket + 1]
        if end - start <= WINDOW:
            # The window may take in parts of other buckets. They sort to either side, and leave this one in its place.
            start = min(start, size - WINDOW)
            sort_window(dealt + start, &window[0])
            picked[at] = window[ranks[at] - base - start]
            at += 1
        else:
            first = at
            while at < count and ranks[at] - base < end:
                at += 1
            select_ranks(dealt + start, end - start, ranks + first, at - first, base + start, picked + first)
    return 0


cdef inline int select_around_pivot(
    const ordered *values, Py_ssize_t size, ordered pivot, ordered *dealt, const int32_t *ranks, Py_ssize_t count,
    Py_ssize_t base, ordered *picked,
) except -1 nogil:
    cdef Py_ssize_t at, first = 0, smaller = 0, larger = size
    for at in range(size):
        dealt[smaller] = dealt[larger - 1] = values[at]
        smaller += values[at] < pivot
        larger -= values[at] > pivot
    while first < count and ranks[first] - base < smaller:
        first += 1
    select_ranks(dealt, smaller, ranks, first, base, picked)
    while first < count and ranks[first] - base < larger:
        picked[first] = pivot
        first += 1
    return select_ranks(dealt + larger, size - larger, ranks + first, count - first, base + larger, picked + first)
