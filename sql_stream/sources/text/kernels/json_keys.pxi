# The keys that a record is expected to have, for JSON and logfmt.

# A node in the tree of expected keys. Node 0 is the record itself.
cdef struct Key:
    const uint8_t *name
    Py_ssize_t length
    int parent
    # -1 if the value is not wanted.
    int column
    bint any_case
    bint has_children
    # Records mostly repeat their keys in one order. These are the node of the key that last came first inside this
    # one, and of the key that last came after it; 0 if there was none.
    int first_inside
    int follower
    # The key as JSON writes it, from its opening quote to its colon, or NULL if it needs escapes.
    const uint8_t *written
    # The start of the latest record that had the key, or -1.
    Py_ssize_t seen_in
    # The start of the first record that had the key in another case, or -1.
    Py_ssize_t other_case_at

cdef struct Parser:
    Sheet *sheet
    const uint8_t *text
    Py_ssize_t end
    Key *keys
    # An open-addressed table of nodes, by parent and name; 0 is a free slot.
    const int *slots
    uint32_t mask
    # Whether the latest string had escapes.
    bint escaped
    # The start of the record being read.
    Py_ssize_t record


cdef inline uint32_t key_hash(int parent, const uint8_t *name, Py_ssize_t length) noexcept nogil:
    cdef uint32_t state = parent
    cdef Py_ssize_t at
    for at in range(length):
        state = state * 31 + (name[at] | 32)
    return state * 0x9E3779B1U >> 8


cdef inline uint8_t lower(uint8_t byte) noexcept nogil:
    return byte | 32 if ord("A") <= byte <= ord("Z") else byte


cdef inline int find_key(Parser *parser, int parent, const uint8_t *name, Py_ssize_t length) noexcept nogil:
    """-1 for a key that is not expected. Another case matches only if the record has not had the key already."""
    cdef uint32_t slot = key_hash(parent, name, length) & parser.mask
    cdef Key *key
    cdef Py_ssize_t at
    while parser.slots[slot]:
        key = parser.keys + parser.slots[slot]
        if key.parent == parent and key.length == length:
            at = 0
            while at < length and key.name[at] == name[at]:
                at += 1
            if at == length:
                return parser.slots[slot]
            while at < length and key.any_case and lower(key.name[at]) == lower(name[at]):
                at += 1
            if at == length:
                if key.other_case_at < 0:
                    key.other_case_at = parser.record
                return parser.slots[slot] if key.seen_in != parser.record else -1
        slot = (slot + 1) & parser.mask
    return -1


cdef class KeyTable:
    """Owns what a parser points to."""

    cdef Parser parser
    cdef Buffer key_memory, slot_memory
    cdef list texts

    def __cinit__(self, Cells cells not None, list nodes):
        cdef Py_ssize_t count = len(nodes), at
        cdef uint32_t slot, mask = (4 << len(nodes).bit_length()) - 1
        self.key_memory, self.slot_memory = new_buffer(count * sizeof(Key)), new_buffer((mask + 1) * sizeof(int))
        cdef Key *keys = <Key *>self.key_memory.text
        cdef int *slots = <int *>self.slot_memory.text
        cdef bytes name, written
        if not nodes:
            raise IndexError("there is no node for the record")
        self.texts = []
        memset(slots, 0, self.slot_memory.size)
        for at in range(count):
            name, parent, column, any_case = nodes[at]
            if not (0 <= parent < at or at == 0) or column >= cells.sheet.width:
                raise IndexError(f"the key {name} has no such parent or column")
            # Padded, because keys are compared sixteen bytes at a time.
            written = b'"' + name + b'":' + bytes(16)
            self.texts.append(written)
            keys[at] = Key(<const uint8_t *>written + 1, len(name), parent, column, any_case, False, 0, 0, NULL, -1, -1)
            if min(name, default=SPACE) >= SPACE and QUOTE not in name and BACKSLASH not in name:
                keys[at].written = written
            if at:
                keys[keys[at].parent].has_children = True
                slot = key_hash(parent, name, len(name)) & mask
                while slots[slot]:
                    slot = (slot + 1) & mask
                slots[slot] = at
        self.parser = Parser(&cells.sheet, cells.sheet.text, cells.sheet.size, keys, slots, mask, False, 0)

    cdef dict seen_nodes(self):
        """Each with its `other_case_at`."""
        cdef const Key *keys = self.parser.keys
        return {at: keys[at].other_case_at for at in range(len(self.texts)) if keys[at].seen_in >= 0}
