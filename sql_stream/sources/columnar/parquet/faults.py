"""What can be wrong with a Parquet file, and how the user is told."""

from sql_stream.errors import DataError


class Damaged(Exception):
    """The file breaks the format's rules."""


class Unreadable(Exception):
    """The file may be valid, but holds something that cannot be read."""


class ReportingFaults:
    """Turns a fault into an error that names the file. As a class it is quicker to enter than a @contextmanager."""

    def __init__(self, file_name: str) -> None:
        self._file_name = file_name

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, fault: BaseException | None, traceback: object) -> None:
        if isinstance(fault, Damaged | Unreadable):
            raise error_for(fault, self._file_name) from None


def error_for(fault: Exception, file_name: str, column: str | None = None) -> DataError:
    if isinstance(fault, Damaged):
        place = f"In the column {column}, {fault}" if column else str(fault)[0].upper() + str(fault)[1:]
        return DataError(f"{file_name} cannot be read as Parquet; is it cut short or damaged? {place}")
    return DataError(
        f"{file_name}: the column {column} cannot be read: {fault}"
        if column
        else f"{file_name} cannot be read: {fault}"
    )
