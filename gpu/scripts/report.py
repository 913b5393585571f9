"""Prints each kernel's registers and instructions, from what ptxas made of the PTX.

Usage: report.py NVDISASM BUILD-FOLDER
"""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

ARCHITECTURES = (60, 75, 86, 90)
# The estimate is for a GeForce RTX 2080 Ti (sm_75) at its reference boost clock.
MULTIPROCESSORS, HERTZ = 68, 1.545e9
# Results a cycle on one Turing multiprocessor, from the CUDA C++ Programming Guide.
RATES = {"all": 128, "float": 64, "integer": 64, "special": 16}
UNITS = {
    "float": ("FADD", "FMUL", "FFMA"),
    "special": ("MUFU", "I2F"),
    "integer": ("IADD3", "ISETP", "FSEL", "FSETP", "SEL", "LOP3", "LEA", "MOV"),
}


def resources(build: Path, sm: int) -> dict[str, tuple[int, int]]:
    """The registers and the bytes of static shared memory of each kernel."""
    notes = "".join(log.read_text() for log in sorted(build.glob(f"*.sm_{sm}.log")))
    found = {}
    for name, registers, rest in re.findall(r"properties for (\w+)\n.*\n.*Used (\d+) registers(.*)", notes):
        shared = re.search(r"(\d+) bytes smem", rest)
        found[name] = int(registers), int(shared[1]) if shared else 0
    return found


def inner_loop(listing: str) -> Counter[str]:
    """The opcodes of the innermost loop that has the most exponentials."""
    loops: list[Counter[str]] = []
    opcodes: list[str] = []
    labels: dict[str, int] = {}
    for line in listing.splitlines():
        if label := re.match(r"(\.L_x_\d+):", line):
            labels[label[1]] = len(opcodes)
        elif instruction := re.match(r"\s+/\*\w+\*/\s+(?:@\S+ )?([\w.]+)(.*)", line):
            opcodes.append(instruction[1])
            target = re.search(r"\.L_x_\d+", instruction[2])
            if instruction[1] == "BRA" and target and target[0] in labels:
                loops.append(Counter(opcodes[labels[target[0]] :]))
                labels.clear()  # a loop that starts earlier holds this one
    return max(loops, key=lambda loop: loop["MUFU.EX2"])


def per_pair(loop: Counter[str]) -> dict[str, float]:
    counts = {unit: sum(n for op, n in loop.items() if op.split(".")[0] in ops) for unit, ops in UNITS.items()}
    return {unit: n / loop["MUFU.EX2"] for unit, n in {"all": loop.total(), **counts}.items()}


def main(nvdisasm: str, build: Path) -> None:
    text = subprocess.run(
        [nvdisasm, "-c", build / "forecast.sm_75.cubin"], check=True, capture_output=True, text=True
    ).stdout
    parts = re.split(r"^\.text\.(\w+):$", text, flags=re.MULTILINE)
    listings = dict(zip(parts[1::2], parts[2::2], strict=True))
    used = {sm: resources(build, sm) for sm in ARCHITECTURES}

    print("| Kernel | Registers | Shared bytes | Instructions a pair | Float | Special | Estimated pairs/s |")
    print("| --- " * 7 + "|")
    for name in sorted(used[75], key=lambda name: (not name.startswith("tiled"), "split" not in name, name)):
        cells = [f"`{name}`", " / ".join(str(used[sm][name][0]) for sm in ARCHITECTURES), str(used[75][name][1])]
        if name.startswith("tiled"):
            counts = per_pair(inner_loop(listings[name]))
            rate = MULTIPROCESSORS * HERTZ / max(counts[unit] / RATES[unit] for unit in RATES)
            cells += [f"{counts[unit]:.1f}" for unit in ("all", "float", "special")] + [f"{rate / 1e11:.1f}e11"]
        print("| " + " | ".join(cells + [""] * (7 - len(cells))) + " |")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
