# The HyperLogLogs of many groups. As in hll.py, each is a set of hashes at first, and then registers.

cdef struct Hll:
    # Registers if `slot_count` is DENSE, and otherwise the slots of the set.
    uint8_t *memory
    int64_t rows
    int32_t members
    int32_t slot_count

cdef enum:
    DENSE = -1
    RANKS = 65
    BLOCK_ROWS = 128


cdef int refuse_group(int64_t group) except -1 with gil:
    raise IndexError(f"there is no group {group}")


@cython.final
cdef class HllTable:
    cdef Hll *sketches
    cdef Py_ssize_t count, room, registers, exact_limit, held_bytes

    def __cinit__(self, Py_ssize_t registers, Py_ssize_t exact_limit):
        self.registers, self.exact_limit = registers, exact_limit

    def __dealloc__(self):
        cdef Py_ssize_t group
        for group in range(self.count):
            free(self.sketches[group].memory)
        free(self.sketches)

    def size(self):
        return self.held_bytes + self.room * sizeof(Hll)

    def grow(self, Py_ssize_t count):
        cdef void *larger
        if count > self.room:
            larger = realloc(self.sketches, (count + self.room // 4) * sizeof(Hll))
            if not larger:
                raise MemoryError
            self.sketches, self.room = <Hll *>larger, count + self.room // 4
        if count > self.count:
            memset(self.sketches + self.count, 0, (count - self.count) * sizeof(Hll))
            self.count = count

    def update(self, const uint64_t[::1] hashes, const int64_t[::1] groups):
        cdef Py_ssize_t start = 0, size, rows = min(hashes.shape[0], groups.shape[0])
        with nogil:
            while start < rows:
                size = min(<Py_ssize_t>BLOCK_ROWS, rows - start)
                self.add_block(&hashes[start], &groups[start], size)
                start += size

    def absorb(self, HllTable other not None, const int64_t[::1] targets):
        cdef Py_ssize_t group, at
        cdef Hll *sketch
        cdef Hll *source
        with nogil:
            for group in range(min(other.count, targets.shape[0])):
                if targets[group] < 0:
                    continue
                sketch, source = self.sketch_of(targets[group]), other.sketches + group
                other.held_bytes -= other.bytes_of(source)
                if not sketch.memory:
                    self.held_bytes += self.bytes_of(source)
                    sketch[0], source.memory = source[0], NULL
                else:
                    sketch.rows += source.rows
                    if source.slot_count == DENSE:
                        self.add_registers(sketch, source.memory)
                    for at in range(source.slot_count):
                        if (<uint64_t *>source.memory)[at]:
                            self.add(sketch, (<uint64_t *>source.memory)[at])
                free(source.memory)
                source[0] = Hll(NULL, 0, 0, 0)

    def count_items(self, const int64_t[::1] groups):
        counts = np.empty((2, groups.shape[0]), np.int64)
        cdef int64_t[:, ::1] out = counts
        cdef Py_ssize_t at
        cdef Hll *sketch
        for at in range(groups.shape[0]):
            sketch = self.sketch_of(groups[at])
            out[0, at], out[1, at] = sketch.rows, DENSE if sketch.slot_count == DENSE else sketch.members
        return counts[0], counts[1]

    def count_ranks(self, const int64_t[::1] groups):
        histograms = np.zeros((groups.shape[0], RANKS), np.int64)
        cdef int64_t[:, ::1] out = histograms
        # Neighbours go to different tallies, so that an increment need not wait for the one before.
        cdef int64_t[4][256] tallies
        cdef Py_ssize_t at, place
        cdef Hll *sketch
        with nogil:
            for at in range(groups.shape[0]):
                sketch = self.sketch_of(groups[at])
                memset(tallies, 0, sizeof(tallies))
                for place in range(self.registers if sketch.slot_count == DENSE else 0):
                    tallies[place & 3][sketch.memory[place]] += 1
                for place in range(RANKS):
                    out[at, place] = tallies[0][place] + tallies[1][place] + tallies[2][place] + tallies[3][place]
        return histograms

    def export(self, const int64_t[::1] groups):
        rows, sizes = self.count_items(groups)
        # One entry to spare lets the loop write before it knows whether a slot is used.
        member_array = np.empty(sizes[sizes > 0].sum() + 1, np.uint64)
        rank_array = np.empty(((sizes == DENSE).sum(), self.registers), np.uint8)
        cdef uint64_t[::1] members = member_array
        cdef uint8_t[:, ::1] ranks = rank_array
        cdef Py_ssize_t at, slot, found = 0, dense = 0
        cdef Hll *sketch
        for at in range(groups.shape[0]):
            sketch = self.sketch_of(groups[at])
            if sketch.slot_count == DENSE:
                memcpy(&ranks[dense, 0], sketch.memory, self.registers)
                dense += 1
            for slot in range(sketch.slot_count):
                members[found] = (<uint64_t *>sketch.memory)[slot]
                found += members[found] != 0
        return {"rows": rows, "sizes": sizes, "members": member_array[:found], "ranks": rank_array}

    def restore(
        self, const int64_t[::1] rows, const int64_t[::1] sizes, const uint64_t[::1] members, const uint8_t[:, ::1] ranks
    ):
        cdef Py_ssize_t group, at, start = 0, dense = 0
        cdef Hll *sketch
        for group in range(rows.shape[0]):
            sketch = self.sketch_of(group)
            sketch.rows += rows[group]
            if sizes[group] == DENSE:
                self.add_registers(sketch, &ranks[dense, 0])
                dense += 1
            elif sizes[group]:
                self.resize_set(sketch, 2 * sizes[group] + 2)
                for at in range(start, start + sizes[group]):
                    self.add(sketch, members[at])
                start += sizes[group]

    cdef inline Hll *sketch_of(self, int64_t group) except NULL nogil:
        if <uint64_t>group >= <uint64_t>self.count:
            refuse_group(group)
        return self.sketches + group

    cdef inline Py_ssize_t bytes_of(self, const Hll *sketch) noexcept nogil:
        return self.registers if sketch.slot_count == DENSE else 8 * <Py_ssize_t>sketch.slot_count

    cdef inline int add_block(self, const uint64_t *hashes, const int64_t *groups, Py_ssize_t size) except -1 nogil:
        """Finding the places of a block of rows before raising any register lets the processor fetch them side by side."""
        cdef uint8_t *dense[BLOCK_ROWS]
        cdef Py_ssize_t at, registers = self.registers
        cdef Hll *sketch
        for at in range(size):
            sketch = self.sketch_of(groups[at])
            sketch.rows += 1
            if sketch.slot_count == DENSE:
                dense[at] = sketch.memory
                prefetch(sketch.memory + scale_to(hashes[at], registers))
            else:
                dense[at] = NULL
                prefetch(<uint64_t *>sketch.memory + home_of(hashes[at], sketch.slot_count))
        for at in range(size):
            if dense[at]:
                raise_register(dense[at], registers, hashes[at], False)
            else:
                self.add(self.sketches + groups[at], hashes[at])
        return 0

    cdef inline int add(self, Hll *sketch, uint64_t item_hash) except -1 nogil:
        if sketch.slot_count == DENSE:
            raise_register(sketch.memory, self.registers, item_hash, False)
            return 0
        if 2 * sketch.members >= sketch.slot_count:
            self.resize_set(sketch, max(16, 4 * <Py_ssize_t>sketch.slot_count))
        sketch.members += insert(<uint64_t *>sketch.memory, sketch.slot_count, item_hash)
        return self.make_dense(sketch) if sketch.members > self.exact_limit else 0

    cdef int add_registers(self, Hll *sketch, const uint8_t *ranks) except -1 nogil:
        self.make_dense(sketch)
        cdef uint8_t *registers = sketch.memory
        cdef Py_ssize_t at
        for at in range(self.registers):
            registers[at] = max(registers[at], ranks[at])
        return 0

    cdef int make_dense(self, Hll *sketch) except -1 nogil:
        return 0 if sketch.slot_count == DENSE else self.move_members(sketch, DENSE)

    cdef int resize_set(self, Hll *sketch, Py_ssize_t slot_count) except -1 nogil:
        return self.move_members(sketch, min(slot_count, 2 * (self.exact_limit + 1)))

    cdef int move_members(self, Hll *sketch, int32_t slot_count) except -1 nogil:
        """To a new set with this many slots, or to new registers."""
        cdef Hll moved = Hll(NULL, sketch.rows, sketch.members, slot_count)
        cdef uint64_t *slots = <uint64_t *>sketch.memory
        cdef Py_ssize_t at, found = 0
        moved.memory = <uint8_t *>calloc(self.bytes_of(&moved), 1)
        if not moved.memory:
            raise MemoryError
        for at in range(sketch.slot_count):
            slots[found] = slots[at]
            found += slots[at] != 0
        for at in range(found):
            if slot_count == DENSE:
                raise_register(moved.memory, self.registers, slots[at], False)
            else:
                insert(<uint64_t *>moved.memory, slot_count, slots[at])
        self.held_bytes += self.bytes_of(&moved) - self.bytes_of(sketch)
        free(slots)
        sketch[0] = moved
        return 0
