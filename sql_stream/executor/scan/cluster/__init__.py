"""Make a pass on a Dask cluster. Imported only when one is asked for."""

from importlib.util import find_spec

from sql_stream.errors import QueryError

if find_spec("distributed") is None:
    raise QueryError("--cluster needs Dask, which is the cluster extra", hint="pip install distributed")
