"""What TOP and HEAVY say when Misra-Gries' bounds leave their lists in doubt."""

ORDER_IN_DOUBT = "these are the top items, but their order is not certain; lower eps"


def describe_short_list(listed: int, wanted: int) -> str:
    return f"only {listed:,} items are listed, one for each counter: lower eps to list {wanted:,}"


def describe_doubtful_members(most_left_out: float) -> str:
    return f"membership and order are not certain: an item left out may count up to {most_left_out:,}; lower eps"


def describe_doubtful_heavy(doubtful: int) -> str:
    return f"{doubtful:,} of the items listed may not be heavy: a second pass would tell"
