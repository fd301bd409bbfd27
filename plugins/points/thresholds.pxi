# A finer grid makes the cache of anchors slow to fill, and a coarser one makes it miss.
cdef double CELLS_PER_RADIUS = 5

# The runs of a `ThresholdRuns`, with its arrays.
cdef struct Ladder:
    int metric
    Py_ssize_t k
    Py_ssize_t width
    Py_ssize_t runs
    double step
    double growth
    double lower
    # The run with the least radius.
    Py_ssize_t lowest
    double *centers
    int64_t *counts
    double *radii
    double *inherited


cdef inline double *centers_of(Ladder *ladder, Py_ssize_t run) noexcept nogil:
    return ladder.centers + run * (ladder.k + 1) * ladder.width


cdef inline double nearest(
    Ladder *ladder, const double *centers, Py_ssize_t count, const double *point, double near_enough
) noexcept nogil:
    """The distance to the nearest centre, or to the first that is near enough."""
    cdef double least = INFINITY
    cdef Py_ssize_t at
    for at in range(count):
        least = min(least, distance(ladder.metric, point, centers + at * ladder.width, ladder.width))
        if least <= near_enough:
            break
    return least


cdef inline void append_center(Ladder *ladder, Py_ssize_t run, const double *point) noexcept nogil:
    memmove(centers_of(ladder, run) + ladder.counts[run] * ladder.width, point, 8 * ladder.width)
    ladder.counts[run] += 1


cdef void start_phase(Ladder *ladder, Py_ssize_t run) noexcept nogil:
    """A run has k + 1 centres, so two share a cluster of the optimum. Raise its radius and replay them."""
    cdef double *centers = centers_of(ladder, run)
    cdef double *center
    cdef double gap = INFINITY, radius = ladder.radii[run]
    cdef Py_ssize_t at
    for at in range(1, ladder.k + 1):
        gap = min(gap, nearest(ladder, centers, at, centers + at * ladder.width, 0))
    ladder.lower = max(ladder.lower, gap / 2)
    ladder.inherited[run] += radius
    # Every run leaves radius 0 at the same point, with the same gap.
    radius = radius * ladder.growth if radius else gap * ladder.step ** <double>(run + 1)
    ladder.radii[run], ladder.counts[run] = radius, 1
    for at in range(1, ladder.k + 1):
        center = centers + at * ladder.width
        if nearest(ladder, centers, ladder.counts[run], center, radius) > radius:
            append_center(ladder, run, center)


cdef void find_lowest(Ladder *ladder) noexcept nogil:
    cdef Py_ssize_t run
    for run in range(ladder.runs):
        if ladder.radii[run] < ladder.radii[ladder.lowest]:
            ladder.lowest = run


cdef double offer(Ladder *ladder, const double *point) noexcept nogil:
    """Show the point to every run. Returns its slack: all of them now cover whatever lies that close to it."""
    cdef double slack = INFINITY, radius, gap
    cdef Py_ssize_t turn, run = ladder.lowest
    cdef bint raised = False
    for turn in range(ladder.runs):
        radius = ladder.radii[run]
        gap = nearest(ladder, centers_of(ladder, run), ladder.counts[run], point, radius - slack)
        if gap > radius:
            append_center(ladder, run, point)
            gap = 0
            while ladder.counts[run] > ladder.k:
                start_phase(ladder, run)
                raised = True
        slack = min(slack, radius - gap)
        run = run + 1 if run + 1 < ladder.runs else 0
    if raised:
        find_lowest(ladder)
    return slack


cdef inline uint64_t cell_hash(const double *point, Py_ssize_t axes, double cells_per_unit) noexcept nogil:
    cdef uint64_t mixed = 0, bits
    cdef double rounded
    cdef Py_ssize_t axis
    for axis in range(axes):
        # Adding 1.5·2⁵² rounds to a whole number, with no cast that could overflow.
        rounded = point[axis] * cells_per_unit + 6755399441055744.0
        memcpy(&bits, &rounded, 8)
        mixed = mix64(mixed ^ bits)
    return mixed


def offer_points(
    const double[:, ::1] points, int metric, double step, double lower,
    double[:, :, ::1] centers, int64_t[::1] counts, double[::1] radii, double[::1] inherited, double[:, ::1] anchors,
):
    cdef Py_ssize_t row, width = points.shape[1], runs = centers.shape[0]
    cdef Py_ssize_t axes = 3 if metric == HAVERSINE else width
    cdef Ladder ladder = Ladder(
        metric, centers.shape[1] - 1, width, runs, step, step ** <double>runs, lower, 0,
        &centers[0, 0, 0], &counts[0], &radii[0], &inherited[0],
    )
    cdef double grid_radius = 0, cells_per_unit = 1e6
    cdef const double *point
    cdef double *anchor
    with nogil:
        find_lowest(&ladder)
        for row in range(points.shape[0]):
            if radii[ladder.lowest] > 1.5 * grid_radius:
                grid_radius = radii[ladder.lowest]
                cells_per_unit = CELLS_PER_RADIUS / grid_radius
            # An anchor is the last point offered from a grid cell, then its slack. The grid only suggests one to try.
            point = &points[row, 0]
            anchor = &anchors[scale_to(cell_hash(point, axes, cells_per_unit), anchors.shape[0]), 0]
            if distance(metric, point, anchor, width) > anchor[width]:
                anchor[width] = offer(&ladder, point)
                memcpy(anchor, point, 8 * width)
    return ladder.lower
