def push_extremes(
    const double[:, ::1] points, const double[:, ::1] directions, double[:, ::1] extremes,
    const double[::1] center, double inner_radius,
):
    cdef Py_ssize_t row, at, axis, width = points.shape[1]
    cdef const double *point
    cdef double ahead
    with nogil:
        for row in range(points.shape[0]):
            point = &points[row, 0]
            if euclidean(point, &center[0], width) < inner_radius:
                continue
            for at in range(directions.shape[0]):
                # Subtracting first keeps the precision of points that lie far from the origin.
                ahead = 0
                for axis in range(width):
                    ahead += (point[axis] - extremes[at, axis]) * directions[at, axis]
                if ahead > 0:
                    memcpy(&extremes[at, 0], point, 8 * width)
