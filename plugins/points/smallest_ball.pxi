def balance_weights(const double[:, ::1] points, double[::1] weights, double[::1] center, double eps, int64_t steps):
    cdef Py_ssize_t row, axis, far, near, width = points.shape[1]
    cdef double squared, most, least, variance, moved
    with nogil:
        while steps:
            steps -= 1
            far, near, most, least, variance = 0, 0, 0, INFINITY, 0
            for row in range(points.shape[0]):
                squared = squared_distance(&points[row, 0], &center[0], width)
                variance += weights[row] * squared
                if squared > most:
                    far, most = row, squared
                if weights[row] and squared < least:
                    near, least = row, squared
            if most <= variance * (1 + eps) * (1 + eps) or most <= least:
                break
            moved = min(weights[near], (most - least) / (2 * squared_distance(&points[far, 0], &points[near, 0], width)))
            weights[near] -= moved
            weights[far] += moved
            for axis in range(width):
                center[axis] += moved * (points[far, axis] - points[near, axis])
