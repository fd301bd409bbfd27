"""Work out how to reach a bucket, from each provider's usual places.

Left without credentials, obstore asks a metadata address and retries for a long time. So it is always told what to
use, and with no credentials anywhere the requests go unsigned, which is what a public bucket needs.
"""

import os
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from sql_stream.errors import DataError

# botocore renews credentials that have under ten minutes left, so those that it gives last at least this long.
_CREDENTIAL_LIFE = timedelta(minutes=9)
_AZURE_ASSET_TAG = "7783-7084-3265-9085-8269-3286-77"
_AZURE_SECRETS = (
    *("AZURE_STORAGE_ACCOUNT_KEY", "AZURE_STORAGE_ACCESS_KEY", "AZURE_STORAGE_MASTER_KEY", "AZURE_STORAGE_TOKEN"),
    *("AZURE_STORAGE_SAS_KEY", "AZURE_CLIENT_SECRET", "AZURE_STORAGE_CLIENT_SECRET", "AZURE_FEDERATED_TOKEN_FILE"),
    *("AZURE_MSI_ENDPOINT", "AZURE_IDENTITY_ENDPOINT", "IDENTITY_ENDPOINT"),
)
_GOOGLE_SECRETS = (
    *("GOOGLE_APPLICATION_CREDENTIALS", "GOOGLE_SERVICE_ACCOUNT"),
    *("GOOGLE_SERVICE_ACCOUNT_PATH", "GOOGLE_SERVICE_ACCOUNT_KEY"),
)


class Access(NamedTuple):
    """In obstore's terms."""

    config: dict[str, Any]
    credential_provider: Any = None

    def __repr__(self) -> str:
        return f"Access({', '.join(self.config)})"

    @property
    def is_unsigned(self) -> bool:
        return bool(self.config.get("skip_signature"))

    @property
    def endpoint(self) -> str | None:
        return self.config.get("endpoint") or self.config.get("base_url")


def find_access(scheme: str) -> Access:
    access = {"s3": _find_s3_access, "gs": _find_google_access, "az": _find_azure_access}[scheme]()
    return access._replace(config={name: value for name, value in access.config.items() if value})


def _find_s3_access() -> Access:
    profile = _AwsProfile()
    config: dict[str, Any] = {
        "endpoint": _variable("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT") or profile.endpoint(),
        "region": _variable("AWS_REGION", "AWS_DEFAULT_REGION") or profile.settings.get("region") or "us-east-1",
    }
    if _is_on("AWS_SKIP_SIGNATURE"):
        return Access(config | {"skip_signature": True})
    if (key := _variable("AWS_ACCESS_KEY_ID")) and (secret := _variable("AWS_SECRET_ACCESS_KEY")):
        token = _variable("AWS_SESSION_TOKEN")
        return Access(config | {"access_key_id": key, "secret_access_key": secret, "session_token": token})
    if credentials := profile.find_credentials():
        _current_keys(credentials)
        return Access(config, partial(_current_keys, credentials))
    return Access(config | {"skip_signature": True})


class _AwsProfile:
    """botocore is slow to load, so it is asked only for what the environment leaves open."""

    @cached_property
    def _session(self) -> Any:
        import botocore.session

        return botocore.session.Session()

    @cached_property
    def settings(self) -> dict[str, Any]:
        if not os.path.exists(os.path.expanduser(_variable("AWS_CONFIG_FILE") or "~/.aws/config")):
            return {}
        try:
            return dict(self._session.get_scoped_config())
        except Exception as error:
            raise _aws_failure(error) from None

    def endpoint(self) -> str | None:
        endpoint: str | None = self.settings.get("endpoint_url")
        if name := self.settings.get("services"):
            services = self._session.full_config.get("services", {}).get(name, {})
            return services.get("s3", {}).get("endpoint_url") or endpoint
        return endpoint

    def find_credentials(self) -> Any:
        """Keys in files, SSO, a process, an assumed role, a web identity, and a container's or an instance's role."""
        try:
            return self._session.get_credentials()
        except Exception as error:
            raise _aws_failure(error) from None


def _current_keys(credentials: Any) -> dict[str, Any]:
    try:
        keys = credentials.get_frozen_credentials()
    except Exception as error:
        raise _aws_failure(error) from None
    return {
        "access_key_id": keys.access_key,
        "secret_access_key": keys.secret_key,
        "token": keys.token,
        "expires_at": datetime.now(UTC) + _CREDENTIAL_LIFE,
    }


def _aws_failure(error: Exception) -> DataError:
    """Other messages than these may quote a secret, such as what a credential process printed."""
    kind = type(error).__name__
    is_safe = kind in ("ProfileNotFound", "ConfigParseError", "PartialCredentialsError") or "SSO" in kind
    hint = "`aws sts get-caller-identity` shows more; AWS_SKIP_SIGNATURE=true reads a public bucket without any"
    return DataError(f"the AWS credentials cannot be loaded: {error if is_safe else kind}", hint=hint)


def _find_google_access() -> Access:
    config: dict[str, Any] = {"base_url": _variable("GOOGLE_BASE_URL")}
    if _is_on("GOOGLE_SKIP_SIGNATURE"):
        return Access(config | {"skip_signature": True})
    if _variable(*_GOOGLE_SECRETS):
        return Access(config)
    login = Path(_variable("CLOUDSDK_CONFIG") or "~/.config/gcloud", "application_default_credentials.json")
    if login.expanduser().is_file():
        return Access(config | {"application_credentials": str(login.expanduser())})
    has_role = _variable("GCE_METADATA_HOST", "K_SERVICE") or "Google" in describe_machine("product_name")
    return Access(config | {"skip_signature": not has_role})


def _find_azure_access() -> Access:
    pairs = (part.partition("=") for part in (_variable("AZURE_STORAGE_CONNECTION_STRING") or "").split(";"))
    given = {name: value for name, _, value in pairs}
    config: dict[str, Any] = {
        "account_name": _variable("AZURE_STORAGE_ACCOUNT_NAME", "AZURE_STORAGE_ACCOUNT") or given.get("AccountName"),
        "endpoint": _variable("AZURE_STORAGE_ENDPOINT", "AZURE_ENDPOINT") or given.get("BlobEndpoint"),
    }
    if not config["account_name"]:
        raise DataError("an az:// address needs a storage account", hint="set AZURE_STORAGE_ACCOUNT_NAME")
    if _is_on("AZURE_SKIP_SIGNATURE"):
        return Access(config | {"skip_signature": True})
    if key := _variable("AZURE_STORAGE_KEY") or given.get("AccountKey"):
        return Access(config | {"account_key": key})
    if signature := _variable("AZURE_STORAGE_SAS_TOKEN") or given.get("SharedAccessSignature"):
        return Access(config | {"sas_key": signature})
    if _variable(*_AZURE_SECRETS):
        return Access(config)
    if Path(_variable("AZURE_CONFIG_DIR") or "~/.azure", "azureProfile.json").expanduser().is_file():
        return Access(config | {"use_azure_cli": True})
    return Access(config | {"skip_signature": describe_machine("chassis_asset_tag") != _AZURE_ASSET_TAG})


def describe_machine(detail: str) -> str:
    """What the firmware says, which tells a cloud's machine from others without a request."""
    with suppress(OSError, UnicodeError):
        return Path("/sys/class/dmi/id", detail).read_text().strip()
    return ""


def _variable(*names: str) -> str | None:
    return next(filter(None, map(os.environ.get, names)), None)


def _is_on(name: str) -> bool:
    return os.environ.get(name, "").lower() in ("1", "true", "yes", "on")
