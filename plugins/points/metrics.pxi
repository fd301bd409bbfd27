# In the order of METRICS.
cdef enum:
    EUCLIDEAN
    MANHATTAN
    CHEBYSHEV
    HAVERSINE


cdef inline double chebyshev(const double *a, const double *b, Py_ssize_t width) noexcept nogil:
    cdef double largest = 0
    cdef Py_ssize_t axis
    for axis in range(width):
        largest = max(largest, fabs(a[axis] - b[axis]))
    return largest


cdef inline double manhattan(const double *a, const double *b, Py_ssize_t width) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t axis
    for axis in range(width):
        total += fabs(a[axis] - b[axis])
    return total


cdef inline double squared_distance(const double *a, const double *b, Py_ssize_t width) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t axis
    for axis in range(width):
        total += (a[axis] - b[axis]) * (a[axis] - b[axis])
    return total


cdef inline double euclidean(const double *a, const double *b, Py_ssize_t width) noexcept nogil:
    cdef double total = squared_distance(a, b, width), unit
    cdef Py_ssize_t axis
    if 1e-280 < total < 1e280:
        return sqrt(total)
    # The squares may have overflowed or vanished, so measure in units of the longest side.
    unit, total = chebyshev(a, b, width), 0
    if unit:
        for axis in range(width):
            total += ((a[axis] - b[axis]) / unit) * ((a[axis] - b[axis]) / unit)
    return unit * sqrt(total)


cdef inline double arc(const double *a, const double *b) noexcept nogil:
    """The angle between two unit vectors. Far apart, asin is ill-conditioned, so measure from the antipode."""
    cdef double chord = sqrt(squared_distance(a, b, 3))
    if chord < 1.9:
        return 2 * asin(chord / 2)
    cdef double[3] antipode = [-b[0], -b[1], -b[2]]
    return M_PI - 2 * asin(sqrt(squared_distance(a, antipode, 3)) / 2)


cdef inline double distance(int metric, const double *a, const double *b, Py_ssize_t width) noexcept nogil:
    if metric == EUCLIDEAN:
        return euclidean(a, b, width)
    if metric == MANHATTAN:
        return manhattan(a, b, width)
    return chebyshev(a, b, width) if metric == CHEBYSHEV else arc(a, b)


def measure_distances(const double[:, ::1] points, const double[::1] center, double[::1] distances):
    cdef Py_ssize_t row
    with nogil:
        for row in range(points.shape[0]):
            distances[row] = euclidean(&points[row, 0], &center[0], center.shape[0])
