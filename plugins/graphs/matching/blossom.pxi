cdef enum:
    UNREACHED = 0
    EVEN = 1
    ODD = 2

cdef struct Trees:
    int32_t *mate
    int32_t *parity
    # The free vertex that each tree grows from, and whether its tree has been used by a path already.
    int32_t *root
    int32_t *spent
    # From an even vertex x, the way to the root is x, mate[x], previous[mate[x]], and so on.
    int32_t *previous
    # Union-find: each blossom is named by its base.
    int32_t *blossom
    int32_t *visit
    int32_t visits
    int32_t *queue
    int64_t queued


cdef inline int32_t base_of(Trees *trees, int32_t vertex) noexcept nogil:
    while trees.blossom[vertex] != vertex:
        trees.blossom[vertex] = trees.blossom[trees.blossom[vertex]]
        vertex = trees.blossom[vertex]
    return vertex


cdef inline void make_even(Trees *trees, int32_t vertex, int32_t root) noexcept nogil:
    trees.parity[vertex], trees.root[vertex] = EVEN, root
    trees.queue[trees.queued] = vertex
    trees.queued += 1


cdef int32_t common_base(Trees *trees, int32_t x, int32_t y) noexcept nogil:
    """Where the ways from two even vertices of one tree to its root meet."""
    trees.visits += 1
    while True:
        if x >= 0:
            x = base_of(trees, x)
            if trees.visit[x] == trees.visits:
                return x
            trees.visit[x] = trees.visits
            x = trees.previous[trees.mate[x]] if trees.mate[x] >= 0 else -1
        x, y = y, x


cdef void shrink_side(Trees *trees, int32_t x, int32_t y, int32_t base) noexcept nogil:
    """Fold x's side of the odd cycle that the edge (x, y) closes into the blossom of `base`."""
    while base_of(trees, x) != base:
        trees.previous[x] = y
        y = trees.mate[x]
        if trees.parity[y] == ODD:
            make_even(trees, y, trees.root[base])
        if trees.blossom[x] == x:
            trees.blossom[x] = base
        if trees.blossom[y] == y:
            trees.blossom[y] = base
        x = trees.previous[y]


cdef void flip_to_root(Trees *trees, int32_t x, int32_t new_mate) noexcept nogil:
    """Match an even vertex anew, swapping matched and unmatched edges all the way to its root."""
    cdef int32_t displaced = trees.mate[x]
    trees.spent[trees.root[x]] = True
    trees.mate[x] = new_mate
    while displaced >= 0:
        new_mate, x = displaced, trees.previous[displaced]
        displaced = trees.mate[x]
        trees.mate[x], trees.mate[new_mate] = new_mate, x


def grow_trees(
    const int64_t[::1] starts, const int64_t[::1] heads, int32_t[::1] mates, int32_t[:, ::1] scratch,
    int32_t[::1] odd_sets, uint8_t[::1] used,
):
    cdef int32_t n = <int32_t>odd_sets.shape[0], x, y, base
    cdef int64_t arc, done = 0, paths = 0
    cdef Trees trees = Trees(
        &mates[0], &scratch[0, 0], &scratch[1, 0], &scratch[2, 0], &scratch[3, 0], &scratch[4, 0], &scratch[5, 0], 0,
        &scratch[6, 0], 0,
    )
    with nogil:
        for x in range(n):
            trees.blossom[x] = x
            if mates[x] < 0:
                make_even(&trees, x, x)
        while done < trees.queued:
            x = trees.queue[done]
            done += 1
            for arc in range(starts[x], starts[x + 1]):
                if trees.spent[trees.root[x]]:
                    break
                y = <int32_t>heads[arc]
                if trees.parity[y] == UNREACHED:
                    trees.parity[y], trees.previous[y] = ODD, x
                    make_even(&trees, mates[y], trees.root[x])
                elif trees.parity[y] == ODD or trees.spent[trees.root[y]] or base_of(&trees, x) == base_of(&trees, y):
                    continue
                elif trees.root[x] == trees.root[y]:
                    base = common_base(&trees, x, y)
                    shrink_side(&trees, x, y, base)
                    shrink_side(&trees, y, x, base)
                else:
                    flip_to_root(&trees, x, y)
                    flip_to_root(&trees, y, x)
                    paths += 1
                used[arc] = True
        for x in range(n):
            odd_sets[x] = -1 if trees.parity[x] == ODD else base_of(&trees, x) if trees.parity[x] == EVEN else n
    return paths
