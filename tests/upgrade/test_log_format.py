"""A replica's folder of format 1 opens whole.

The folder is made here from docs/replica-internals.md alone, so this holds that page to the code
too. What it writes must never change: a later format gets a test of its own.
"""

import struct

from harness import Log, crc32c

LOG_ID, CLIENT, EPOCH, TIME = 77, 99, 5, 1_700_000_000 * 10**9


def voters(*nodes):
    return struct.pack("<16I", *nodes, *[0] * (16 - len(nodes)))


CONFIG = struct.pack("<QQIIQQ", LOG_ID, 1, 0, 0, 0, 0) + voters(1) + voters()


def checked(data):
    return struct.pack("<I", crc32c(data)) + data


def stored(name, body):
    return checked(name + struct.pack("<HH", 1, len(body)) + body)


def texts(*each):
    return b"".join(struct.pack("<I", len(text)) + text for text in each)


class Stream:
    def __init__(self):
        self.bytes = b""
        self.position = 0
        self.place = bytes(32)

    def add(self, kind, body, count=0):
        self.position += count
        self.place = struct.pack("<QQQq", len(self.bytes) + 48 + len(body), self.position, EPOCH,
                                 TIME)
        self.bytes += checked(struct.pack("<HHII", 1, kind, len(body), count) + self.place + body)

    def add_from_client(self, kind, first, *commands):
        self.add(kind, struct.pack("<QQQII", CLIENT, first, 0, 1, 0) + texts(*commands),
                 len(commands))


def snapshot(place, contents, block_size=40):
    header = stored(b"RONDOSNP", place + CONFIG + struct.pack("<QQQ", 3, len(contents), block_size))
    file = header.ljust(512, b"\0")
    for number, at in enumerate(range(0, len(contents), block_size)):
        block = contents[at:at + block_size]
        file += block + struct.pack("<I", crc32c(struct.pack("<QQ", 3, number) + block))
    return file


def format_1_folder():
    log = Stream()
    log.add(1, struct.pack("<Q", 0) + CONFIG)
    log.add_from_client(4, 0)
    log.add_from_client(2, 1, b"trimmed", b"one", b"")
    cut, at_snapshot = len(log.bytes), log.place
    log.add(7, struct.pack("<QQ", 41, 1))
    log.add_from_client(3, 4)
    log.add(6, b"", count=1)
    log.add_from_client(2, 5, b"\0\xff")
    committed = log.place
    log.add_from_client(2, 6, b"written, and not yet known to be committed")
    log.add_from_client(5, 0)

    client = struct.pack("<QQQQ", CLIENT, 3, 0, 1) + struct.pack("<QQIIQI", 1, 1, 3, 0, 0, 0)
    return {
        "identity": stored(b"RONDOLID", struct.pack("<IHH96s", 1, 1, 6, b"orders") + voters(1)
                           + 15 * voters()),
        "state": stored(b"RONDOLST", struct.pack("<QQ", EPOCH, 2) + bytes(16) + bytes(32)
                        + log.place + 2 * (committed + CONFIG)),
        # Node 2 leads with the fence 41, and there is one client and no timer.
        "snapshot": snapshot(at_snapshot, struct.pack("<QQQ", 2, 41, 1) + client + bytes(8)),
        f"{0:020}-0-0.log": log.bytes[:cut],
        f"{cut:020}-3-{EPOCH}.log": log.bytes[cut:],
    }


def test_a_folder_of_format_1_opens_whole(make_cluster):
    log = Log(make_cluster(nodes=1, networks=1).start(), voters=[1])
    log.folder(1).mkdir(parents=True)
    for name, contents in format_1_folder().items():
        (log.folder(1) / name).write_bytes(contents)
    log.start()
    assert log.append(1, [b"new"]) == {7: b"new"}
    assert log.read(1) == {2: b"one", 3: b"", 5: b"\0\xff",
                           6: b"written, and not yet known to be committed", 7: b"new"}
    status = log.replica(1)
    assert (status["snapshot"], status["repairs"], log.status(1)["fence"]) == (3, 0, 42)
    assert status["epoch"] > EPOCH
    assert "damaged" not in log.replicas[1].errors()
