"""The HTTP server."""

from ipaddress import ip_address

from pydantic import Field

from service.site.section import Secret, Section


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class WebSettings(Section):
    """The page and the API."""

    host: str = Field("127.0.0.1", min_length=1, description="Address to listen on. Beyond loopback it needs a token.")
    port: int = Field(8080, ge=0, le=65_535, description="Port to listen on; 0 takes a free one.")
    viewer_token: Secret | None = Field(None, description="Lets its holder read. Once set, reading needs a token.")
    operator_token: Secret | None = Field(None, description="Lets its holder make changes. Without it nobody can.")
