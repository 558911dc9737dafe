"""Reading on loopback is free. All else takes the token, and no other site's page gets in."""

import hmac
import ipaddress
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import Request

# The browser then lets no other site frame an answer, or load it as a script or an image.
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class Access:
    token: str
    is_free_to_read: bool

    def has_token(self, request: Request) -> bool:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and hmac.compare_digest(given.encode(), self.token.encode())

    def may_read(self, request: Request) -> bool:
        """Another site can point its own name at 127.0.0.1, so the name in the request counts too."""
        try:
            host = urlsplit(f"//{request.headers.get('host', '')}").hostname
        except ValueError:
            host = None
        is_proxied = any(name.startswith(("forwarded", "x-forwarded-", "via")) for name in request.headers)
        return (self.is_free_to_read and is_loopback(host) and not is_proxied) or self.has_token(request)

    def check(self, request: Request) -> None:
        if _is_from_another_site(request):
            raise HTTPException(403, "another site's page may not use this server")
        if not (self.may_read(request) if request.method in ("GET", "HEAD") else self.has_token(request)):
            hint = "open the address that edmstream serve printed, or send Authorization: Bearer TOKEN"
            raise HTTPException(401, f"this needs the token: {hint}", {"WWW-Authenticate": "Bearer"})


def _is_from_another_site(request: Request) -> bool:
    headers = request.headers
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] not in ("same-origin", "none")
    return "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host")
