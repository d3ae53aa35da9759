"""Times a sweep of HEGA runs at 42 charges on one worker and on two, and watches its memory."""

import argparse
from time import perf_counter

import psutil
import sccs_fast as sf


def measure(runs, workers):
    """The seconds taken, and the memory of all processes in MB after a tenth of the runs and at the end."""
    memory = {}

    def progress(share, best):
        if (tenth := int(10 * share)) not in memory:
            processes = [psutil.Process(), *psutil.Process().children()]
            memory[tenth] = sum(process.memory_info().rss for process in processes) / 1e6

    began = perf_counter()
    sf.sweep([sf.generate(42)], solvers=["hega"], seeds=runs, workers=workers, progress=progress)
    return perf_counter() - began, memory[1], memory[10]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    count = parser.parse_args().runs
    one, two = (measure(count, workers) for workers in (1, 2))
    for workers, (seconds, early, late) in enumerate((one, two), 1):
        print(f"{workers} worker(s): {count / seconds:.2f} runs/s, {early:.0f} MB early, {late:.0f} MB at the end")
    print(f"two workers give {one[0] / two[0]:.2f} times the throughput of one")
