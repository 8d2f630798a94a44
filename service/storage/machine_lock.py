"""Keeps two daemons on one machine from writing to one building, whatever their data directories."""

import errno
import hashlib
import socket

from service.site.schema import Site


class MachineLock:
    """A name in Linux's abstract socket space, which the kernel frees when its holder dies."""

    def __init__(self, site: Site) -> None:
        identity = site.site.key + "".join(settings.model_dump_json() for settings in site.bms.values())
        self._name = "\0hydronic-" + hashlib.sha256(identity.encode()).hexdigest()[:32]
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)

    def claim(self) -> bool:
        """False only if another daemon is known to hold it."""
        try:
            if not self._socket.getsockname():
                self._socket.bind(self._name)
        except OSError as error:
            return error.errno != errno.EADDRINUSE
        return True

    def close(self) -> None:
        self._socket.close()
