"""Who may read and who may change things."""

import hashlib
import hmac
from dataclasses import dataclass, field
from typing import Literal

from service.core.errors import InputError
from service.site.section import Secret
from service.site.web import WebSettings, is_loopback

Role = Literal["viewer", "operator"]

MIN_LENGTH = 16
_MAKE_ONE = "make one with `openssl rand -hex 24`"


@dataclass(frozen=True)
class Tokens:
    viewer: str | None = field(default=None, repr=False)
    operator: str | None = field(default=None, repr=False)
    open_reading: bool = True

    def role_of(self, presented: str) -> Role | None:
        is_operator, is_viewer = _matches(presented, self.operator), _matches(presented, self.viewer)
        return "operator" if is_operator else "viewer" if is_viewer else None


def load_tokens(settings: WebSettings, spare_operator: str | None = None) -> Tokens:
    """`spare_operator` serves if the site file names no operator token. Refuses an unguarded public address."""
    viewer = _reveal(settings.viewer_token, "web.viewer_token")
    operator = _reveal(settings.operator_token, "web.operator_token") or spare_operator
    local = is_loopback(settings.host)
    if not local and viewer is None and operator is None:
        raise InputError(
            f"web.host: {settings.host} is beyond loopback and no token guards it; "
            'set web.viewer_token and web.operator_token, like { env = "NAME" }, or listen on 127.0.0.1'
        )
    if viewer is not None and viewer == operator:
        raise InputError(
            f"web.viewer_token: equals the operator token, so every viewer could make changes; {_MAKE_ONE}"
        )
    return Tokens(viewer, operator, open_reading=local and viewer is None)


def _reveal(secret: Secret | None, place: str) -> str | None:
    if secret is None:
        return None
    token = secret.reveal(place)
    if len(token) < MIN_LENGTH or not all("!" <= character <= "~" for character in token):
        raise InputError(f"{place}: a token has at least {MIN_LENGTH} ASCII characters and no spaces; {_MAKE_ONE}")
    return token


def _matches(presented: str, token: str | None) -> bool:
    # Digests have one length, so the time taken does not give away the token's.
    return token is not None and hmac.compare_digest(_digest(presented), _digest(token))


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="replace")).digest()
