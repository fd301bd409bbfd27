# The loops of ranks.py.


def accumulate(const double[::1] weights, double[::1] sums):
    cdef Py_ssize_t i
    cdef double total = 0, lost = 0
    with nogil:
        sums[0] = 0
        for i in range(weights.shape[0]):
            _add_compensated(&total, &lost, weights[i])
            sums[i + 1] = max(total, sums[i])


def merge_ranks(
    const ordered[::1] a, const double[::1] a_before, const double[::1] a_through, double a_total,
    const ordered[::1] b, const double[::1] b_before, const double[::1] b_through, double b_total,
    ordered[::1] values, double[::1] before, double[::1] through,
):
    cdef Py_ssize_t i = 0, j = 0, count = 0, a_size = a.shape[0], b_size = b.shape[0]
    cdef bint from_a, from_b
    if not (a_before.shape[0] == a_through.shape[0] == a_size and b_before.shape[0] == b_through.shape[0] == b_size):
        raise ValueError("every value needs both of its rank bounds")
    with nogil:
        while i < a_size or j < b_size:
            if i < a_size and j < b_size:
                from_a, from_b = not b[j] < a[i], not a[i] < b[j]
                values[count] = min(a[i], b[j])
            else:
                from_a, from_b = i < a_size, j < b_size
                values[count] = a[i] if from_a else b[j]
            before[count] = (a_before[i] if i < a_size else a_total) + (b_before[j] if j < b_size else b_total)
            i += from_a
            j += from_b
            through[count] = (a_through[i - 1] if i else 0) + (b_through[j - 1] if j else 0)
            count += 1
    return count


def prune_ranks(const double[::1] before, const double[::1] through, double gap, int64_t[::1] kept):
    cdef Py_ssize_t i, count = 1, last = before.shape[0] - 1
    cdef double reach
    if last < 1:
        kept[:] = 0
        return last + 1
    with nogil:
        kept[0] = 0
        reach = through[0] + gap
        for i in range(1, last):
            if before[i + 1] > reach:
                kept[count] = i
                count += 1
                reach = through[i] + gap
        kept[count] = last
    return count + 1
