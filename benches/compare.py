"""Time workmem beside its peers, after checking that their outputs agree."""

import argparse
import contextlib
import importlib
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from floors import floors
from peers import Arrays, DisagreementError, Peer
from tables import Row, print_peers, print_summary

FEWEST_ROUNDS, MOST_ROUNDS = 2, 5
ENOUGH_SECONDS = 15.0
# A contender that takes longer than this is timed only once, in the run that is checked.
SLOW_SECONDS = 20.0


def build() -> str:
    """Build the program that runs our side, and return its path."""
    command = ["cargo", "build", "--release", "--message-format=json-render-diagnostics"]
    cargo = subprocess.run(command, cwd=Path(__file__).parent, stdout=subprocess.PIPE, check=True)
    messages = map(json.loads, cargo.stdout.splitlines())
    return next(str(message["executable"]) for message in messages if message.get("executable"))


def load(path: Path) -> Arrays:
    with np.load(path) as archive:
        return dict(archive)


@contextlib.contextmanager
def our_side(program: str, workload: str) -> Iterator[tuple[Arrays, Arrays, Callable[[], float]]]:
    """The input, our output, and a function that times one more of our runs."""
    pipe = subprocess.PIPE
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen([program, workload, folder], stdin=pipe, stdout=pipe, bufsize=0) as child,
    ):

        def answer() -> float:
            assert child.stdout
            return float(child.stdout.readline() or sys.exit(f"{workload}: workmem failed"))

        def seconds() -> float:
            assert child.stdin
            with contextlib.suppress(BrokenPipeError):
                child.stdin.write(b"\n")
            return answer()

        timer = unless_slow(seconds, answer())  # The first answer follows the files.
        yield load(Path(folder, "input.npz")), load(Path(folder, "output.npz")), timer


def unless_slow(timer: Callable[[], float], first: float) -> Callable[[], float]:
    return timer if first <= SLOW_SECONDS else lambda: first


def timed(peer: Peer[object]) -> tuple[object, float]:
    start = time.perf_counter()
    output = peer.run()
    return output, time.perf_counter() - start + peer.skipped_seconds(output)


def seconds_of(peer: Peer[object]) -> float:
    return timed(peer)[1]


def best_seconds(timers: list[Callable[[], float]]) -> list[float]:
    """The contenders take turns, so that a change in the machine's load meets them all."""
    rounds: list[list[float]] = []
    while len(rounds) < MOST_ROUNDS:
        rounds.append([timer() for timer in timers])
        if len(rounds) >= FEWEST_ROUNDS and np.sum(rounds) > ENOUGH_SECONDS:
            break
    return [min(times) for times in zip(*rounds, strict=True)]


def compare(program: str, workload: str) -> list[Row]:
    with our_side(program, workload) as (inputs, ours, our_seconds):
        peers = importlib.import_module(f"peers.{workload}").peers(ours | inputs)
        differences = []
        timers = [our_seconds]
        for peer in peers:
            output, first = timed(peer)
            timers.append(unless_slow(partial(seconds_of, peer), first))
            try:
                differences.append(peer.check(output, ours))
            except DisagreementError as error:
                sys.exit(f"{workload}: workmem and {peer.name} disagree: {error}")
            del output
        best, *theirs = best_seconds(timers)
    results = zip(peers, theirs, differences, strict=True)
    return [
        Row(workload, peer.name, taken, best, gap, peer.kind, peer.is_less_accurate)
        for peer, taken, gap in results
    ]


def main() -> None:
    known = sorted(path.stem for path in Path(__file__).with_name("peers").glob("[a-z]*.py"))
    parser = argparse.ArgumentParser(prog="benches/compare", description=__doc__)
    parser.add_argument("workloads", nargs="*", help=f"of {', '.join(known)}; by default all")
    parser.add_argument(
        "--json", action="store_true", help="print only {workload: ratio to its fastest peer}"
    )
    parser.add_argument("--floors", action="store_true", help="time only bare FFTs and products")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.workloads if name not in known]:
        parser.error(f"no workload is called {unknown[0]}; choose from {', '.join(known)}")
    if os.environ.get("RAYON_NUM_THREADS") != "1":
        parser.error("run benches/compare, which limits both sides to one thread")

    if arguments.floors:
        print(json.dumps({name: round(taken, 3) for name, taken in floors().items()}))
        return

    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    program, names = build(), arguments.workloads or known
    with contextlib.redirect_stdout(sys.stderr):
        results = {name: compare(program, name) for name in names}
    if arguments.json:
        ratios = {name: round(min(row.ratio for row in rows), 2) for name, rows in results.items()}
        print(json.dumps(ratios))
    else:
        rows = [row for rows in results.values() for row in rows]
        print_peers(rows)
        print()
        print_summary(rows)


if __name__ == "__main__":
    main()
