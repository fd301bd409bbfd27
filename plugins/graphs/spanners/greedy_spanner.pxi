# A vertex's row of `lists` is (start, degree): its neighbours lie together in `pool`, with room up to a power of two.

cdef struct Search:
    const int64_t *lists
    const int32_t *pool
    # The number of the last side that reached each vertex. Numbers are never reused, so nothing needs clearing.
    uint32_t *reached_by
    uint32_t sides
    int32_t *queues[2]


cdef int64_t hops_between(Search *search, int64_t source, int64_t target, int64_t limit) noexcept nogil:
    """The distance, or -1 if it is above the limit. Searches from both ends, always widening the cheaper side."""
    cdef int64_t[2] starts, ends, costs
    cdef uint32_t[2] marks
    cdef int64_t hops = 0, at, end, arc, vertex
    cdef const int64_t *neighbours
    cdef int side
    if source == target:
        return 0
    for side in range(2):
        vertex = target if side else source
        search.sides += 1
        marks[side] = search.reached_by[vertex] = search.sides
        search.queues[side][0] = <int32_t>vertex
        starts[side], ends[side], costs[side] = 0, 1, search.lists[2 * vertex + 1]
    while hops < limit and costs[0] and costs[1]:
        hops += 1
        side = costs[1] < costs[0]
        end, costs[side] = ends[side], 0
        for at in range(starts[side], end):
            neighbours = search.lists + 2 * search.queues[side][at]
            for arc in range(neighbours[0], neighbours[0] + neighbours[1]):
                vertex = search.pool[arc]
                if search.reached_by[vertex] == marks[1 - side]:
                    return hops
                if hops < limit and search.reached_by[vertex] != marks[side]:
                    search.reached_by[vertex] = marks[side]
                    search.queues[side][ends[side]] = <int32_t>vertex
                    ends[side] += 1
                    costs[side] += search.lists[2 * vertex + 1]
                    prefetch(search.pool + search.lists[2 * vertex])
        starts[side] = end
    return -1


cdef inline int64_t add_neighbour(int64_t *neighbours, int32_t *pool, int64_t used, int64_t neighbour) noexcept nogil:
    """A list that is full moves to the end of the pool, with twice the room. Gives the new end."""
    cdef int64_t degree = neighbours[1]
    if degree & (degree - 1) == 0:
        memcpy(pool + used, pool + neighbours[0], degree * sizeof(int32_t))
        neighbours[0] = used
        used += max(2 * degree, 1)
    pool[neighbours[0] + degree] = <int32_t>neighbour
    neighbours[1] += 1
    return used


cdef Search new_search(
    const int64_t[:, ::1] lists, const int32_t[::1] pool, uint32_t[::1] reached_by, int32_t[:, ::1] queues
):
    cdef Search search
    search.lists, search.pool, search.reached_by, search.sides = &lists[0, 0], &pool[0], &reached_by[0], 0
    search.queues[0], search.queues[1] = &queues[0, 0], &queues[1, 0]
    return search


def spanner_distance(lists, pool, reached_by, queues, int64_t source, int64_t target):
    cdef Search search = new_search(lists, pool, reached_by, queues)
    return hops_between(&search, source, target, len(lists))


def extend_spanner(
    int64_t[:, ::1] lists, int32_t[::1] pool, int64_t used, reached_by, queues, const int64_t[::1] u,
    const int64_t[::1] v, int64_t row, int64_t stretch,
):
    """Goes on from `row` while the pool has room, and for no longer than an interrupt can wait."""
    cdef Search search = new_search(lists, pool, reached_by, queues)
    cdef int64_t hops, longest_detour = 1, stop = min(u.shape[0], row + 4096)
    search.sides = <uint32_t>(2 * row)
    with nogil:
        while row < stop and used + 2 * (lists[u[row], 1] + lists[v[row], 1] + 1) <= pool.shape[0]:
            hops = hops_between(&search, u[row], v[row], stretch)
            longest_detour = max(longest_detour, hops)
            if hops < 0:
                used = add_neighbour(&lists[u[row], 0], &pool[0], used, v[row])
                used = add_neighbour(&lists[v[row], 0], &pool[0], used, u[row])
            row += 1
    return row, used, longest_detour
