import errno

from service.storage.spool import Spool


def contents(spool):
    return [spool.read(number) for number in spool.numbers()]


def refuse(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_full_spool_loses_the_oldest_and_remembers_how_many(tmp_path):
    spool = Spool(tmp_path, 25)
    for digit in b"12345":
        spool.append(bytes([digit]) * 10)
    again = Spool(tmp_path, 25)
    assert (contents(again), again.lost) == ([b"4" * 10, b"5" * 10], 3)
    again.append(b"6")
    assert contents(again)[-1] == b"6"


def test_a_full_disk_moves_entries_to_bounded_memory(tmp_path, monkeypatch):
    spool = Spool(tmp_path, 1000)
    spool.append(b"on disk")
    monkeypatch.setattr("os.fsync", refuse)
    monkeypatch.setattr("service.storage.spool._MEMORY_BYTES", 2)
    for content in (b"a", b"b", b"c"):
        spool.append(content)
    assert (contents(spool), spool.lost) == ([b"on disk", b"b", b"c"], 1)
    assert len(list(tmp_path.iterdir())) == 1
