"""Renew the stored tables after a change to the grammar."""

from sql_stream.language.tables import renew

renew()
