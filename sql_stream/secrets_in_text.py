"""Keep the passwords and signatures of addresses out of what is shown or stored."""

import re

# A port is no password, but a secret key may contain slashes.
_USER = r"(?:[^/?#\s]*@|[^/?#\s:@'\[]*:(?!\d*(?:[/?#'\s]|$))[^\s'@]*@)"
_ADDRESS = re.compile(rf"(?P<scheme>\b[a-zA-Z][a-zA-Z0-9+]{{0,20}}://)(?P<user>{_USER})?(?P<rest>(?:[^\s']|'')*)")
_READER_CALL = r"(read|read_\w+|parquet_scan)\s*\(\s*(\[[^\]]*)?"
_BEFORE_A_SOURCE = re.compile(
    rf"(?i)(\b(from|join|describe|summarize|sketch|to|{_READER_CALL})|(\.open|\\c) .*)\s*['\"]?$"
)
_SECRET_PARAMETER = re.compile(r"(?i)(sig|token|key|secret|pass|credential|auth)[^=&]{0,40}=")


def public_name(address: str) -> str:
    """The address without its user, password and query string. In a store's address, a lone ? is a wildcard."""
    scheme, _, rest = address.partition("://")
    rest = re.sub(f"^{_USER}", "", rest)
    query = r"[?#]" if scheme.lower().startswith("http") else r"\?[\w-]+="
    return f"{scheme}://{re.split(query, rest, maxsplit=1)[0]}"


def hide_secrets(text: str, keep_length: bool = False) -> str:
    """Put stars for each user and password, and for the query string of a source or one that looks signed.

    Other query strings stay, since a query may well compare a column with an address. With `keep_length`, which is
    for quoting a statement that may be malformed, they are all hidden.
    """

    def stars(secret: str) -> str:
        return "*" * (len(secret) if keep_length else 3)

    def hide(found: re.Match[str]) -> str:
        user = stars(found["user"][:-1]) + "@" if found["user"] else ""
        place, mark, query = found["rest"].partition("?")
        is_source = user or _BEFORE_A_SOURCE.search(text, max(found.start() - 2000, 0), found.start())
        is_query = found["scheme"].lower().startswith("http") or re.match(r"[\w-]+=", query)
        if query and is_query and (keep_length or is_source or _SECRET_PARAMETER.search(query)):
            query = stars(query)
        return found["scheme"] + user + place + mark + query

    return _ADDRESS.sub(hide, text)
