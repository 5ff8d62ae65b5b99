"""Takes SIZE save FILE, to pickle a list of SIZE small objects, or SIZE load FILE, to print their checksum."""

import os
import pickle
import sys
import time
from dataclasses import dataclass


@dataclass
class Item:
    id: int
    weight: float
    name: str

    def mix_into(self, total: int) -> int:
        return (total * 31 + self.id + int(self.weight * 4) + sum(self.name.encode())) % 1_000_000_007


def save(size: int, path: str) -> None:
    items = [Item(i, i * 0.25, f"item{i}") for i in range(size)]
    start = time.perf_counter_ns()
    with open(path, "wb") as file:
        pickle.dump(items, file, pickle.HIGHEST_PROTOCOL)
        file.flush()
        os.fsync(file.fileno())
    print(time.perf_counter_ns() - start, file=sys.stderr)


def load(path: str) -> None:
    with open(path, "rb") as file:
        items: list[Item] = pickle.load(file)
    total = 0
    for item in items:
        total = item.mix_into(total)
    print(total)


if __name__ == "__main__":
    if sys.argv[2] == "save":
        save(int(sys.argv[1]), sys.argv[3])
    else:
        load(sys.argv[3])
