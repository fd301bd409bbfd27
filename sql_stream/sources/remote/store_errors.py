"""obstore's errors in our own words. Its own quote requests and answers, which may hold keys and signatures."""

import re

from obstore import exceptions

from sql_stream.errors import DataError
from sql_stream.sources.remote.credentials import Access

_DENIALS = (exceptions.PermissionDeniedError, exceptions.UnauthenticatedError)


class Denied(DataError):
    """The store refused the credentials, or their absence."""


def explain_failure(failure: str, error: Exception, bucket: str, variables: str, access: Access | None) -> DataError:
    """`failure` says what could not be done, and `variables` is the prefix of the store's environment variables."""
    text = str(error)
    code, status = re.search(r"<Code>([\w.]{1,60})</Code>", text), re.search(r"status code: (\d{3})", text)
    answer = " ".join(found[1] for found in (status, code) if found)
    if access is None:
        return DataError(f"{failure}: the store's settings cannot be used", hint=f"check the {variables} variables")
    if code and code[1] in ("InvalidObjectState", "BlobArchived"):
        return DataError(f"{failure}: the object is archived", hint="restore it, or leave it out with a narrower glob")
    if isinstance(error, _DENIALS) or answer.startswith(("401", "403")):
        hint = f"check the credentials; {variables}SKIP_SIGNATURE=true reads a public bucket without any"
        if access.is_unsigned:
            hint = "the request was not signed, as no credentials were found or unsigned requests were asked for"
        return Denied(f"{failure}: access is denied" + f" ({answer})" * bool(answer), hint=hint)
    if code and code[1] in ("NoSuchBucket", "ContainerNotFound"):
        return DataError(f"{failure}: there is no bucket {bucket}")
    if answer:
        return DataError(f"{failure}: the store answered {answer}")
    if isinstance(error, exceptions.InvalidPathError | ValueError) or "InvalidPath" in text:
        return DataError(f"{failure}: a key has an empty part, a part . or .., or a control character")
    if "redirect" in text.lower():
        return DataError(f"{failure}: the bucket is in another region", hint="set AWS_REGION")
    causes = {
        "certificate": "the store's certificate is not trusted",
        "timedout": "the store did not answer in time",
        "dns error": "the store's host name cannot be resolved",
        "connect": "no connection to the store could be made",
        "credential": "the credentials cannot be loaded",
        "token": "the credentials cannot be loaded",
    }
    cause = next((cause for sign, cause in causes.items() if sign in text.lower()), "the request failed")
    return DataError(f"{failure}: {cause}", hint=f"check the network, and the {variables} variables")
