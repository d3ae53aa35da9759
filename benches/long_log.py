"""Times how long a row that is appended to a very long synthetic log takes to show on the board."""

import os
import sys
import time
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.boards import HEADER, NOW, Running, dated_plan, log_of, prepare, until

ROWS = 1_000_000


def main():
    first = prepare(dated_plan())
    with open("log.csv", "w", encoding="utf-8") as log:
        log.write(HEADER)
        for row in range(ROWS):
            start = NOW - timedelta(days=1, minutes=15 * (ROWS - row) // 6)
            end, unit = start + timedelta(minutes=30), ("BOF1", "LF1", "CC1")[row % 3]
            log.write(f"{row // 3},{unit},{start:%Y-%m-%d %H:%M},{end:%Y-%m-%d %H:%M}\n")
        log.write(log_of(first.operations, NOW).removeprefix(HEADER))
    began = time.monotonic()
    board = Running("plan.json", "--log", "log.csv", "--schedule", "first.json", "--now", NOW, "--speed", 0)
    try:
        print(f"{os.path.getsize('log.csv') / 1e6:.0f} MB of log; the board starts in {time.monotonic() - began:.0f} s")
        for hours in (3, 5, 7):
            version, began = board.version(), time.monotonic()
            with open("log.csv", "a", encoding="utf-8") as log:
                log.write(f",LF1,{NOW + timedelta(hours=hours)},{NOW + timedelta(hours=hours, minutes=20)}\n")
            until(lambda version=version: board.version() > version, 120)
            print(f"a new row shows after {time.monotonic() - began:.1f} s")
        status = Path(f"/proc/{board.process.pid}/status").read_text()
        peak, now = int(status.partition("VmHWM:")[2].split()[0]) / 1e3, psutil.Process(board.process.pid).memory_info()
        print(f"{now.rss / 1e6:.0f} MB of memory, and {peak:.0f} MB at most")
    finally:
        board.kill()


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
