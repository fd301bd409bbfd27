"""What every method of SAMPLE has in common."""

from sql_stream.plugin import Method, Number, eps

COLUMNS = ("item", "count")


class Sample(Method):
    summary = "Random items, each drawn in proportion to a power of its frequency"
    purpose = (
        "Use it to look at a few typical rows. By default every row has the same chance, and with `p=0` every "
        "different item has."
    )
    parameters = (
        Number("n", "the number of draws", 10, whole=True, at_least=1, at_most=10**9),
        Number(
            "p", "the power of the frequency: 0 treats items alike, and 1 treats rows alike", 1, at_least=0, at_most=2
        ),
        eps(0.1, "the relative error allowed in the chances and the counts"),
    )
    merges = True
    weights = True
    lower_bound = "a sample is random by nature; leave out eps=0 and delta=0, and SET seed to repeat one"
