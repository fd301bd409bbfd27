# What stands before the time in an access log. That is "ip ident user" in the standard formats, but servers are often
# set to put a virtual host, a list of proxies or a syslog header there. Each line is judged by itself.

# In the order of a CLIENT field's columns.
cdef enum:
    AT_IP, AT_USER, AT_VIRTUAL_HOST, AT_FORWARDED_FOR


cdef inline bint is_letter(uint8_t byte) noexcept nogil:
    return is_capital(byte & ~32)


cdef bint is_address(const uint8_t *text, Stretch word, bint with_port) noexcept nogil:
    """Whether a word is an IPv4 or IPv6 address. `with_port` allows a port, and brackets or quotes around it."""
    cdef Py_ssize_t at, dots = 0, colons = 0, letters = 0
    for at in range(word.start, word.end):
        if text[at] == ord("%") and colons > 1:
            break
        if ord("a") <= text[at] | 32 <= ord("f"):
            letters += 1
        elif not (is_digit(text[at]) or text[at] in b".:" or with_port and text[at] in b'[]()"'):
            return False
        dots += text[at] == ord(".")
        colons += text[at] == ord(":")
    return colons > 1 or (dots == 3 and not letters and colons <= with_port)


cdef bint can_be_client(const uint8_t *text, Stretch word) noexcept nogil:
    """An address, a host's name, a hyphen, or nginx's `unix:`."""
    cdef Py_ssize_t at
    for at in range(word.start, word.end):
        if not (is_letter(text[at]) or is_digit(text[at]) or text[at] in b".-_"):
            return is_address(text, word, True) or (text[at] == ord(":") and at == word.end - 1)
    return word.end > word.start


cdef inline bint is_hyphen(const uint8_t *text, Stretch word) noexcept nogil:
    return word.end == word.start + 1 and text[word.start] == ord("-")


cdef inline Stretch next_list(const uint8_t *text, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    """A word, or several that are joined by ", "."""
    start = min(start, end)
    cdef Py_ssize_t at = end_of_word(text, start, end)
    while start < at < end and text[at - 1] == ord(","):
        at = end_of_word(text, at + 1, end)
    return Stretch(start, at)


cdef inline Stretch first_of_list(const uint8_t *text, Stretch items) noexcept nogil:
    return Stretch(items.start, find_any(text, items.start, items.end, ord(","), ord(","), ord(",")))


cdef inline Stretch without_quotes(const uint8_t *text, Stretch word) noexcept nogil:
    cdef bint quoted = word.end - word.start > 2 and text[word.start] == QUOTE and text[word.end - 1] == QUOTE
    return Stretch(word.start + quoted, word.end - quoted)


cdef Py_ssize_t pass_collector_prefix(const uint8_t *text, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    """Pass what syslog or a container runtime puts before the server's own line."""
    cdef SyslogLine header
    if end - start <= 20 or not parse_syslog(text, start, end, &header):
        return start
    cdef Stretch host = header.parts[AT_HOST], message = header.parts[AT_MESSAGE]
    if header.parts[AT_PROGRAM].end and header.parts[AT_HOST].end or header.priority >= 0:
        return message.start
    # Kubernetes writes the time, the name of the stream and a letter.
    if host.end == host.start + 6 and (memcmp(text + host.start, b"stdout", 6) == 0 or memcmp(text + host.start, b"stderr", 6) == 0):
        return min(end_of_word(text, message.start, end) + 1, end)
    # Docker writes only the time, so what looked like syslog's host is the server's first field.
    return host.start if host.end else message.start


cdef Py_ssize_t pass_container_name(const uint8_t *text, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    """Pass the `web-1  | ` of Docker Compose, or the `[pod/web/nginx] ` of kubectl."""
    cdef Py_ssize_t at = end_of_word(text, start, end)
    if at - start > 5 and memcmp(text + start, b"[pod/", 5) == 0:
        return min(at + 1, end)
    cdef Stretch name = Stretch(start, at)
    while at < end and text[at] == SPACE:
        at += 1
    if at + 2 < end and text[at] == ord("|") and text[at + 1] == SPACE and not is_address(text, name, True):
        return at + 2
    return start


cdef bint read_unusual_client(
    const uint8_t *text, Py_ssize_t start, Py_ssize_t end, bint has_hosts, bint needs_user, Stretch *parts
) noexcept nogil:
    """False if it is unclear which word is which. `has_hosts` says that most lines start with a virtual host."""
    start = pass_collector_prefix(text, pass_container_name(text, start, end), end)
    cdef Stretch clients = next_list(text, start, end), ident = next_list(text, clients.end + 1, end)
    clients = without_quotes(text, clients)
    cdef Stretch word = next_list(text, ident.end + 1, end), first = first_of_list(text, clients)
    cdef bint leads_with_address = is_address(text, first, False) or first.end < clients.end
    if word.end < end and is_hyphen(text, word) and (has_hosts or not leads_with_address):
        parts[AT_VIRTUAL_HOST], clients, ident = clients, ident, word
    elif not leads_with_address and is_address(text, first_of_list(text, ident), False):
        parts[AT_VIRTUAL_HOST], clients = clients, ident
    elif word.end == end and find(text, ident.start, ident.end, ord(".")) < ident.end:
        # lighttpd puts the host in place of the ident.
        parts[AT_VIRTUAL_HOST] = ident
    clients = without_quotes(text, clients)
    parts[AT_IP], parts[AT_USER] = first_of_list(text, clients), Stretch(min(ident.end + 1, end), end)
    if parts[AT_IP].end < clients.end:
        parts[AT_FORWARDED_FOR] = clients
    word = next_list(text, ident.end + 1, end)
    if word.end < end:
        # A user's name may have spaces, but a hyphen or an address among its words is another field.
        if is_address(text, first_of_list(text, ident), True):
            return False
        while word.start < end:
            if is_address(text, first_of_list(text, word), True):
                return False
            if is_hyphen(text, word) and (needs_user or not is_address(text, parts[AT_IP], False)):
                return False
            word = next_list(text, word.end + 1, end)
    return can_be_client(text, parts[AT_IP])


cdef inline bint put_client(Sheet *sheet, Column **columns, Py_ssize_t start, Py_ssize_t end, bint has_hosts) noexcept nogil:
    cdef const uint8_t *text = sheet.text
    cdef Stretch parts[4]
    cdef Py_ssize_t at = find_any(text, start, end, SPACE, ord(","), ord(":")), part
    memset(parts, 0, sizeof(parts))
    if at + 4 == end and memcmp(text + at, b" - -", 4) == 0 and is_digit(text[start]):
        parts[AT_IP], parts[AT_USER] = Stretch(start, at), Stretch(at + 3, end)
    elif not read_unusual_client(text, start, end, has_hosts, columns[AT_USER] != NULL, parts):
        return False
    for part in range(4):
        if columns[part] != NULL:
            put_field(columns[part], sheet.rows, text, parts[part].start, parts[part].end)
    return True


cdef inline Py_ssize_t end_of_client(const Sheet *sheet, Py_ssize_t start, uint8_t newline) noexcept nogil:
    """The space before the bracketed time that the request follows, or -1."""
    cdef const uint8_t *text = sheet.text
    cdef Py_ssize_t at = start, opening = -1
    while True:
        at = find_any(text, at, sheet.size, ord("["), ord("]"), newline)
        if at == sheet.size or text[at] == newline:
            return -1
        if text[at] == ord("]") and opening > start + 4 and text[at + 1] == SPACE and text[at + 2] == QUOTE:
            return opening - 1 if text[opening - 1] == SPACE else -1
        opening = at if text[at] == ord("[") else -1
        at += 1
