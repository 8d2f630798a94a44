"""One site's records in SQLite or PostgreSQL. `Store` reads and writes at once; the daemon writes through a spool."""

from service.storage.calibrations import Adoption, StoredCalibration
from service.storage.changes import Change
from service.storage.cycles import StoredCycle
from service.storage.database import StorageError
from service.storage.files import site_folder
from service.storage.history import RESOLUTIONS_S, History
from service.storage.journal import SpoolingJournal, open_journal
from service.storage.site_lock import hold_site
from service.storage.store import Store, open_store

__all__ = [
    "RESOLUTIONS_S",
    "Adoption",
    "Change",
    "History",
    "SpoolingJournal",
    "StorageError",
    "Store",
    "StoredCalibration",
    "StoredCycle",
    "hold_site",
    "open_journal",
    "open_store",
    "site_folder",
]
