"""Records a test network's UDP frames, or plays them back. It runs in the hub's namespace.

Usage: tap.py record PORT > CAPTURE, until killed; tap.py replay BRIDGE < CAPTURE
"""

import socket
import sys
import time

ETH_P_ALL = 3
FRAME_MAX = 1514
LIMIT = 20_000  # Frames.


def record(wire: socket.socket) -> None:
    print("recording", file=sys.stderr, flush=True)
    for _ in range(LIMIT):
        frame = wire.recv(65536)
        if frame[12:15] == b"\x08\x00\x45" and frame[23] == 17 and len(frame) <= FRAME_MAX:
            # On veth the UDP checksum is unfinished, and zero means that there is none.
            print((frame[:40] + b"\0\0" + frame[42:]).hex(), flush=True)


def replay(wire: socket.socket) -> None:
    for count, line in enumerate(sys.stdin):
        wire.send(bytes.fromhex(line))
        if count % 32 == 0:
            time.sleep(0.001)  # A flood would test the receivers' buffers instead.


if __name__ == "__main__":
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) as raw:
        raw.bind((sys.argv[2], ETH_P_ALL))
        {"record": record, "replay": replay}[sys.argv[1]](raw)
