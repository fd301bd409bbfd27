"""How many different items a stream holds, and how many two sets share."""
