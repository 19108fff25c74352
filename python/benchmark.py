"""Times the package beside unicorn and machine68k. It exits with 1 if a target is missed.

    pip install ./python unicorn machine68k
    python python/benchmark.py [PERCENT]

PERCENT is the workloads' size, relative to the peer benchmark's (default 2).
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import Protocol

import machine68k
import unicorn
from unicorn import m68k_const

import lift68k

WORKLOADS = "deflate sha256 aes sort recursion tree bytecode muldiv automaton dct words paths"
RAM, STACK, END = 0x800000, 0x7FFF00, 0x400
REPEATS = 3
SHORT_TURNS = 20_000


class Emulator(Protocol):
    """A 68000 whose word $A001 calls a Python function that does nothing."""

    def write(self, address: int, data: bytes) -> None: ...
    def call(self, address: int, argument: int) -> int: ...


class Lift68k:
    def __init__(self) -> None:
        self.machine = lift68k.Machine("68000")
        self.machine.map_ram(0, RAM)
        self.machine.sp = STACK
        self.machine.set_hook(lift68k.LINE_A, lambda machine, vector: None)

    def write(self, address: int, data: bytes) -> None:
        self.machine.write(address, data)

    def call(self, address: int, argument: int) -> int:
        return self.machine.call(address, argument)


class Unicorn:
    def __init__(self) -> None:
        self.uc = unicorn.Uc(unicorn.UC_ARCH_M68K, unicorn.UC_MODE_BIG_ENDIAN)
        self.uc.ctl_set_cpu_model(m68k_const.UC_CPU_M68K_M68000)
        self.uc.mem_map(0, RAM)
        self.uc.reg_write(m68k_const.UC_M68K_REG_SR, 0x2700)
        pc = m68k_const.UC_M68K_REG_PC
        self.uc.hook_add(unicorn.UC_HOOK_INTR, lambda uc, *_: uc.reg_write(pc, uc.reg_read(pc) + 2))

    def write(self, address: int, data: bytes) -> None:
        self.uc.mem_write(address, data)

    def call(self, address: int, argument: int) -> int:
        self.write(STACK, (END << 32 | argument).to_bytes(8))
        self.uc.reg_write(m68k_const.UC_M68K_REG_A7, STACK)
        self.uc.emu_start(address, END)
        return int(self.uc.reg_read(m68k_const.UC_M68K_REG_D0))


class Machine68k:
    def __init__(self) -> None:
        self.machine = machine68k.Machine(machine68k.CPUType.M68000, RAM // 1024)
        self.machine.cpu.pulse_reset()
        end = self.machine.create_execute_end("returned")
        self.machine.mem.w16(END, 0xA000 | self.machine.traps.alloc(lambda opcode, pc: end))
        assert self.machine.traps.alloc(lambda opcode, pc: None) == 1

    def write(self, address: int, data: bytes) -> None:
        self.machine.mem.w_block(address, data)

    def call(self, address: int, argument: int) -> int:
        self.write(STACK, (END << 32 | argument).to_bytes(8))
        self.machine.cpu.w_sp(STACK)
        self.machine.cpu.w_pc(address)
        self.machine.execute(2_000_000_000)
        return int(self.machine.cpu.r_reg(machine68k.Register.D0))


def compare(name: str, image: lift68k.Image, job: Callable[[Emulator], list[int]]) -> float:
    """Prints each emulator's best time for a job, and returns our speed over the faster peer's."""
    times: dict[str, float] = {}
    results = []
    kinds: list[type[Emulator]] = [Lift68k, Unicorn, Machine68k]
    for kind in kinds * REPEATS:
        emulator = kind()
        for address, data in image.segments:
            emulator.write(address, data)
        start = time.perf_counter()
        results.append(job(emulator))
        seconds = time.perf_counter() - start
        times[kind.__name__] = min(seconds, times.get(kind.__name__, seconds))
        if isinstance(emulator, Machine68k):
            emulator.machine.cleanup()
    if any(result != results[0] for result in results):
        sys.exit(f"the emulators disagree on {name}")
    ours, *theirs = times.values()
    columns = "".join(f"{kind} {seconds:7.3f} s   " for kind, seconds in times.items())
    print(f"{name:10} {columns}{min(theirs) / ours:.2f}x", flush=True)
    return min(theirs) / ours


def workload(path: Path, rounds: int) -> float:
    image = lift68k.Image.open(path)

    def job(emulator: Emulator) -> list[int]:
        checksums = []
        for number in range(rounds):
            emulator.write(image["random_state"], ((number + 1) * 0x9E3779B1 % 2**32).to_bytes(4))
            checksums.append(emulator.call(image["run_round"], number))
        return checksums

    return compare(path.stem, image, job)


def main() -> int:
    percent = float(sys.argv[1]) if len(sys.argv) > 1 else 2
    speeds = []
    with tempfile.TemporaryDirectory() as folder:
        build = ["cargo", "run", "-q", "-p", "lift68k-workloads", folder, "68000"]
        for line in subprocess.check_output(
            build, cwd=Path(__file__).parents[1], text=True
        ).splitlines():
            path, rounds = line.rsplit(" ", 1)
            if Path(path).stem in WORKLOADS.split():
                speeds.append(workload(Path(path), max(round(int(rounds) * percent / 100), 1)))

    image = lift68k.assemble(""" org $1000
double  move.l 4(sp),d0
        add.l d0,d0
        rts
hooks   move.l 4(sp),d0
again   dc.w $a001
        subq.l #1,d0
        bne.s again
        rts""")
    hooks, double = image["hooks"], image["double"]
    verdicts = [
        ("The C workloads", 5, geometric_mean(speeds)),
        ("A hook", 1, compare("hook", image, lambda it: [it.call(hooks, SHORT_TURNS)])),
        (
            "A short call",
            1,
            compare("call", image, lambda it: [it.call(double, n) for n in range(SHORT_TURNS)]),
        ),
    ]
    for case, goal, speed in verdicts:
        print(
            f"{case}: {speed:.2f}x the faster peer; {goal}x is {'met' if speed >= goal else 'MISSED'}"
        )
    return any(speed < goal for _, goal, speed in verdicts)


if __name__ == "__main__":
    sys.exit(main())
