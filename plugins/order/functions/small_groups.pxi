# The loop of small_groups.py.


def select_in_groups(
    const ordered[::1] values, const double[::1] weights, const int64_t[::1] starts, const double[::1] ranks,
    ordered[::1] spare_values, double[::1] spare_weights, ordered[::1] selected,
):
    cdef Py_ssize_t group, start
    cdef bint weighted = weights is not None
    with nogil:
        for group in range(ranks.shape[0]):
            start = starts[group]
            selected[group] = _quickselect(
                &values[start], &weights[start] if weighted else NULL, starts[group + 1] - start, ranks[group],
                &spare_values[0], &spare_weights[0],
            )


cdef inline ordered _quickselect(
    const ordered *values, const double *weights, Py_ssize_t size, double rank,
    ordered *spare_values, double *spare_weights,
) noexcept nogil:
    """Hoare's selection. Each round weighs the two sides of a pivot, then copies the one that holds the rank."""
    cdef Py_ssize_t i, smaller, larger, kept
    cdef double before, through
    cdef ordered pivot, value
    cdef bint go_left
    cdef uint64_t draw = size
    while True:
        draw = mix64(draw + 1)
        pivot = values[scale_to(draw, size)]
        smaller = larger = 0
        for i in range(size):
            smaller += values[i] < pivot
            larger += values[i] > pivot
        before, through = smaller, size - larger
        if weights:
            before = through = 0
            for i in range(size):
                before += weights[i] * (values[i] < pivot)
                through += weights[i] * (values[i] <= pivot)
        go_left = smaller > 0 and rank <= before
        if not go_left:
            if larger == 0 or rank <= through:
                return pivot
            rank -= through
        kept = 0
        for i in range(size):
            value = values[i]
            spare_values[kept] = value
            if weights:
                spare_weights[kept] = weights[i]
            kept += (value < pivot) if go_left else (value > pivot)
        values, size = spare_values, kept
        if weights:
            weights = spare_weights
