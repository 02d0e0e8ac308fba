"""Who may ask for what."""

import hashlib
import hmac
import ipaddress
from collections.abc import Sequence
from urllib.parse import urlsplit

from pydantic import SecretStr
from starlette.datastructures import Headers

from tilecast.errors import ForbiddenError, UnauthorizedError
from tilecast.server.settings import Settings, split_list

_PROBES = ("/healthz", "/readyz")
_PROTECTED = ("/v1", "/metrics")
"""Everything else is the same for every service: the probes, the pages and the OpenAPI document."""


class Access:
    """With keys, a request needs one. Without, it must not come from another site's web page."""

    def __init__(self, settings: Settings) -> None:
        self._full = _digests(settings.api_keys)
        self._read_only = _digests(settings.read_keys)
        self._hosts = {"localhost", "127.0.0.1", *split_list(settings.allowed_hosts.lower())}

    def check(self, method: str, path: str, headers: Headers) -> None:
        """Raise unless the request may go on."""
        if self._full:
            if path.startswith(_PROTECTED):
                self._check_key(method, headers.get("authorization", ""))
        elif path not in _PROBES:
            self._check_site(headers.get("host", "localhost").lower(), headers.get("origin"))

    def _check_key(self, method: str, authorization: str) -> None:
        scheme, _, key = authorization.partition(" ")
        digest = hashlib.sha256(key.strip().encode("latin-1")).digest()
        full, read_only = _matches(digest, self._full), _matches(digest, self._read_only)
        if scheme.lower() != "bearer" or not (full or read_only):
            raise UnauthorizedError("expected Bearer and one of the service's keys", "Authorization")
        if not full and method not in ("GET", "HEAD"):
            raise ForbiddenError("this key may only read", "Authorization")

    def _check_site(self, host: str, origin: str | None) -> None:
        """A page can also point its own name at this machine (DNS rebinding), so names must be known."""
        if origin is not None and origin.lower().partition("://")[2] != host:
            raise ForbiddenError("a service without keys does not answer pages of other origins", "Origin")
        if not self._is_known(host):
            detail = (
                f"expected an IP address, localhost or a name in the setting allowed_hosts, got {host!r:.80}"
            )
            raise ForbiddenError(detail, "Host")

    def _is_known(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if name not in self._hosts:
                ipaddress.ip_address(name)
        except ValueError:
            return False
        return True


def _digests(keys: SecretStr) -> list[bytes]:
    return [hashlib.sha256(key.encode()).digest() for key in split_list(keys.get_secret_value())]


def _matches(digest: bytes, known: Sequence[bytes]) -> bool:
    """In constant time: digests have one length, and every one is compared."""
    return sum(hmac.compare_digest(digest, other) for other in known) > 0
