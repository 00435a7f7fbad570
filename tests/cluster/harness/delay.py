"""Joins two tap devices like a long cable. It runs in the hub's namespace, until it is killed.

Usage: delay.py TAP TAP MILLISECONDS
"""

import fcntl
import os
import queue
import struct
import sys
import threading
import time

TUNSETIFF = 0x400454CA
IFF_TAP = 0x0002
IFF_NO_PI = 0x1000

Frames = queue.Queue[tuple[float, bytes]]


def attach(name: str) -> int:
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TAP | IFF_NO_PI))
    return device


def take(device: int, frames: Frames, delay: float) -> None:
    while True:
        frame = os.read(device, 65536)
        frames.put((time.monotonic() + delay, frame))


def give(device: int, frames: Frames) -> None:
    while True:
        due, frame = frames.get()
        time.sleep(max(due - time.monotonic(), 0))
        os.write(device, frame)


def main() -> None:
    one, other = attach(sys.argv[1]), attach(sys.argv[2])
    for source, sink in (one, other), (other, one):
        frames: Frames = queue.Queue(maxsize=4096)
        threading.Thread(target=take, args=(source, frames, float(sys.argv[3]) / 1000)).start()
        threading.Thread(target=give, args=(sink, frames)).start()
    print("joined", file=sys.stderr, flush=True)


if __name__ == "__main__":
    main()
