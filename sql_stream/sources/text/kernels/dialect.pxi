# How delimited text is written.

cdef struct Syntax:
    # SPACE stands for any run of spaces and tabs.
    uint8_t delimiter
    uint8_t newline
    # Each is -1 for none.
    int quote
    int escape
    # Whether a field may turn out to use backslashes, although the sample had none that did.
    bint may_escape
    # Whether quotes may be mere text, so that one which would join whole rows is an error.
    bint doubts_quotes
    # Whether spaces around a field are padding.
    bint trim
    # Whether lines that start with # or % are comments, as in edge lists.
    bint edge_comments
    # Up to eight bytes that start a comment line, as a little-endian word; 0 for none.
    uint64_t comment
    # If not 0, a line with so many fields is a row even so, unless a space follows the comment's mark.
    Py_ssize_t row_width
    # Among spaces: whether every tab ends a field, even an empty one, and whether a lone space is part of a value.
    bint hard_tabs
    bint wide_gaps
    # Whether a field that starts with { runs to the end of its line.
    bint braces


cdef inline bint is_gap(uint8_t byte) noexcept nogil:
    return byte == SPACE or byte == TAB


cdef inline bint ends_field(const Syntax *syntax, uint8_t byte) noexcept nogil:
    return byte == syntax.delimiter or byte == syntax.newline or byte == TAB and syntax.delimiter == SPACE


cdef inline bint has_comments(const Syntax *syntax) noexcept nogil:
    return syntax.edge_comments or syntax.comment != 0


cdef Py_ssize_t count_fields(const uint8_t *text, Py_ssize_t at, Py_ssize_t size, const Syntax *syntax) noexcept nogil:
    """Up to the end of the line, taking no notice of quotes."""
    cdef Py_ssize_t count = 1
    while at < size and text[at] != syntax.newline:
        count += text[at] == syntax.delimiter
        at += 1
    return count


cdef inline bint is_comment(const uint8_t *text, Py_ssize_t at, Py_ssize_t size, const Syntax *syntax) noexcept nogil:
    cdef uint64_t mark = syntax.comment
    if not mark:
        while at < size - 1 and is_gap(text[at]):
            at += 1
        return syntax.edge_comments and (text[at] == ord("#") or text[at] == ord("%"))
    while mark:
        if at == size or text[at] != <uint8_t>mark:
            return False
        mark >>= 8
        at += 1
    if not syntax.row_width or at == size or is_space(text[at]) or text[at] == text[at - 1]:
        return True
    return count_fields(text, at, size, syntax) < syntax.row_width
