"""Which requests the viewer answers. Any web page that its user opens can reach loopback."""

import re

from websockets.datastructures import Headers

_LOCAL_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")  # SSH may change the port.


def refusal(headers: Headers) -> str | None:
    """Return why a request, or a WebSocket's handshake, is refused; None if it is not."""
    hosts = headers.get_all("Host")
    if len(hosts) != 1 or not _LOCAL_HOST.fullmatch(hosts[0]):
        return "Open the viewer as 127.0.0.1 or localhost."
    foreign_origin = set(headers.get_all("Origin")) - {f"http://{hosts[0]}"}
    # Scripts and images are fetched with no Origin. A link to the page may be followed.
    foreign_site = set(headers.get_all("Sec-Fetch-Site")) - {"none", "same-origin"}
    if foreign_origin or (foreign_site and headers.get_all("Sec-Fetch-Dest") != ["document"]):
        return "The viewer answers only its own page."
    return None
