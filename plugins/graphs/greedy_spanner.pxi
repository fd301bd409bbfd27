# Edge e is the arcs 2e and 2e + 1. An arc is (its head, the next arc from the same tail), and -1 ends a list.

cdef struct Search:
    const int32_t *first_arc
    const int32_t *degree
    const int32_t *arcs
    # The number of the last side that reached each vertex. Numbers are never reused, so nothing needs clearing.
    int64_t *reached_by
    int64_t sides
    int32_t *queues[2]


cdef int64_t hops_between(Search *search, int64_t source, int64_t target, int64_t limit) noexcept nogil:
    """The distance, or -1 if it is above the limit. Searches from both ends, always widening the cheaper side."""
    cdef int64_t starts[2]
    cdef int64_t ends[2]
    cdef int64_t costs[2]
    cdef int64_t marks[2]
    cdef int64_t hops = 0, at, end, arc, vertex
    cdef int side
    if source == target:
        return 0
    for side in range(2):
        vertex = target if side else source
        search.sides += 1
        marks[side] = search.reached_by[vertex] = search.sides
        search.queues[side][0] = <int32_t>vertex
        starts[side], ends[side], costs[side] = 0, 1, search.degree[vertex]
    while hops < limit and costs[0] and costs[1]:
        hops += 1
        side = costs[1] < costs[0]
        end, costs[side] = ends[side], 0
        for at in range(starts[side], end):
            arc = search.first_arc[search.queues[side][at]]
            while arc >= 0:
                vertex, arc = search.arcs[2 * arc], search.arcs[2 * arc + 1]
                if search.reached_by[vertex] == marks[1 - side]:
                    return hops
                if hops < limit and search.reached_by[vertex] != marks[side]:
                    search.reached_by[vertex] = marks[side]
                    search.queues[side][ends[side]] = <int32_t>vertex
                    ends[side] += 1
                    costs[side] += search.degree[vertex]
        starts[side] = end
    return -1


cdef Search new_search(
    const int32_t[::1] first_arc, const int32_t[::1] degree, const int32_t[:, ::1] arcs, int64_t[::1] reached_by,
    int32_t[:, ::1] queues, int64_t sides,
):
    cdef Search search
    search.first_arc, search.degree, search.arcs = &first_arc[0], &degree[0], &arcs[0, 0]
    search.reached_by, search.sides = &reached_by[0], sides
    search.queues[0], search.queues[1] = &queues[0, 0], &queues[1, 0]
    return search


def spanner_distance(first_arc, degree, arcs, reached_by, queues, int64_t source, int64_t target):
    cdef Search search = new_search(first_arc, degree, arcs, reached_by, queues, 0)
    return hops_between(&search, source, target, len(first_arc))


def extend_spanner(
    int32_t[::1] first_arc, int32_t[::1] degree, int32_t[:, ::1] arcs, reached_by, queues, int64_t rows_before,
    int64_t edges, const int64_t[::1] u, const int64_t[::1] v, int64_t stretch,
):
    cdef Search search = new_search(first_arc, degree, arcs, reached_by, queues, 2 * rows_before)
    cdef int64_t row, hops, longest_detour = 1, arc, tail, head
    with nogil:
        for row in range(u.shape[0]):
            tail, head = u[row], v[row]
            hops = hops_between(&search, tail, head, stretch)
            if hops >= 0:
                longest_detour = max(longest_detour, hops)
                continue
            for arc in range(2 * edges, 2 * edges + 2):
                arcs[arc, 0], arcs[arc, 1] = <int32_t>head, first_arc[tail]
                first_arc[tail] = <int32_t>arc
                degree[tail] += 1
                tail, head = head, tail
            edges += 1
    return edges, longest_detour
