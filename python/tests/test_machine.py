"""The package, as a script uses it."""

import gc
import os
import re
import signal
import threading
import weakref
from pathlib import Path

import pytest

import lift68k
from lift68k import LINE_A, TRAP, Action, Device, Image, Machine

ROOT = Path(__file__).parents[2]
START, STACK, PORT = 0x1000, 0x8000, 0xC00000


def boot(*lines: str) -> tuple[Machine, Image]:
    image = lift68k.assemble("\n".join([f" org {START}", *lines, f" end {START}"]))
    machine = Machine("68000")
    machine.map_ram(0, 0x10000)
    machine.load(image)
    machine.sp = STACK
    return machine, image


class Timer(Device):
    """A write starts it, and a read gives the ticks and clears its interrupt."""

    ticks = 0

    def read(self, machine: Machine, offset: int, size: int) -> int:
        machine.set_interrupt(2, False)
        return self.ticks

    def write(self, machine: Machine, offset: int, size: int, value: int) -> None:
        machine.schedule(self, machine.cycles + value)

    def event(self, machine: Machine, due: int) -> None:
        self.ticks += 1
        machine.set_interrupt(2)
        machine.schedule(self, due + 1000)

    def save(self) -> bytes:
        return bytes([self.ticks])

    def restore(self, saved: bytes) -> None:
        self.ticks = saved[0]


def test_runs_count_every_cycle_however_long_they_are() -> None:
    machine, _ = boot("loop addq.l #1,d0", " bra.s loop")
    assert (machine.step().cycles, machine.step().exit) == (8, "stepped")
    outcome = machine.run(18 * 20_000)
    assert (outcome.exit, outcome.cycles) == ("budget", 18 * 20_000)
    assert (machine.d0, machine.instructions, machine.model) == (20_001, 40_002, "68000")


def test_a_sleeping_cpu_lets_its_budget_pass() -> None:
    machine, _ = boot(" stop #$2700")
    assert machine.run().exit == "asleep"
    assert machine.run(10**12).cycles == 10**12


def test_registers_and_memory() -> None:
    machine, _ = boot(" nop")
    machine.d3 = -2
    assert (machine.d3, machine.a7) == (0xFFFFFFFE, STACK)
    machine.memory[0x2000:0x2003] = bytearray(b"abc")
    machine.memory[0x2001] = ord("-")
    assert machine.memory[0x2000:0x2003] == machine.read(0x2000, 3) == b"a-c"
    with pytest.raises(lift68k.AccessError):
        machine.write(0xFFFF, b"xy")
    assert machine.memory[0xFFFF] == 0


@pytest.mark.parametrize(
    "statement",
    [
        "Machine('6502')",
        "Machine(engine='fast')",
        "machine.d0 = 1 << 32",
        "machine.map_ram(0, 0)",
        "machine.map_ram(0xFFFFFFFF, 2)",
        "machine.memory[0:2] = b'abc'",
        "machine.memory[0:]",
        "machine.set_interrupt(8)",
        "machine.schedule(Device(), 5)",
        "machine.restore(b'not a snapshot')",
        "Image(b'S1 is not a record')",
        "lift68k.assemble(' moveq #1000,d0')",
    ],
)
def test_bad_input_is_a_value_error(statement: str) -> None:
    with pytest.raises(ValueError):
        exec(statement, globals(), {"machine": boot(" nop")[0]})


def test_calls_return_and_leave_the_caller_as_it_was() -> None:
    machine, image = boot("spin bra.s spin", "less move.l 4(sp),d0", " sub.l 8(sp),d0", " rts")
    assert [machine.call(image["less"], 10, n) for n in (3, -3, 3)] == [7, 13, 7]
    assert (machine.pc, machine.sp) == (START, STACK)
    with pytest.raises(lift68k.CallError, match="0x1000.*budget"):
        machine.call(image["spin"], cycles=1000)


def test_hooks_resume_raise_and_stop() -> None:
    machine, image = boot(" dc.w $a000", " trap #1", "handler trap #2")
    machine.write(4 * (TRAP + 1), image["handler"].to_bytes(4))

    @machine.hook([LINE_A, TRAP + 1, TRAP + 2])
    def on_exception(machine: Machine, vector: int) -> Action:
        machine.d0 += vector
        with pytest.raises(RuntimeError, match="cannot run"):
            machine.run()
        return None if vector == LINE_A else "raise" if vector == TRAP + 1 else "stop"

    outcome = machine.run()
    assert (outcome.exit, outcome.vector, outcome.address) == ("exception", 34, image["handler"])
    assert (machine.d0, machine.sp) == (10 + 33 + 34, STACK - 6)


def test_breakpoints_watchpoints_and_the_tracer() -> None:
    machine, image = boot(" nop", "store move.w #7,$2000", " nop", "last bra.s last")
    path: list[int] = []
    machine.set_tracer(lambda _, pc: path.append(pc))
    machine.add_breakpoint(image["store"])
    machine.add_watchpoint(0x2001, 1)
    ends = [machine.run(1000, until=image["last"]) for _ in range(3)]
    assert [end.address for end in ends] == [image["store"], 0x2001, image["last"]]
    assert path == [START, image["store"], image["last"] - 2]
    assert machine.remove_breakpoint(image["store"]) and machine.remove_watchpoint(0x2001, 1)
    assert not machine.remove_breakpoint(image["last"])


def test_a_device_interrupts_and_is_in_snapshots() -> None:
    machine, image = boot(
        f" move.w #1000,{PORT}", "wait stop #$2000", " bra.s wait", f"tick move.w {PORT},d1", " rte"
    )
    machine.write(4 * 26, image["tick"].to_bytes(4))
    machine.map_device(PORT, 2, timer := Timer())
    machine.run(3500)
    saved = machine.snapshot()
    for _ in range(2):
        assert (machine.d1, timer.ticks) == (3, 3)
        machine.run(2000)
        assert machine.d1 == 5
        machine.restore(saved)


def test_a_device_refuses_with_a_bus_error() -> None:
    machine, _ = boot(f" tst.b {PORT}")
    machine.map_device(PORT, 1, Device())
    machine.set_hook(lift68k.BUS_ERROR, lambda *_: "stop")
    assert machine.run().vector == lift68k.BUS_ERROR
    with pytest.raises(NotImplementedError):
        machine.snapshot()


@pytest.mark.parametrize("where", ["hook", "tracer", "device"])
def test_an_exception_in_a_callback_comes_out_with_the_machine_whole(where: str) -> None:
    machine, _ = boot("loop trap #0", f" tst.w {PORT}", " addq.l #1,d0", " bra.s loop")
    failures = [KeyError(where)]

    def check(place: str) -> None:
        if place == where and machine.d0 == 5 and failures:
            raise failures.pop()

    class Port(Device):
        def read(self, machine: Machine, offset: int, size: int) -> int:
            check("device")
            return 0

    machine.map_device(PORT, 2, Port())
    machine.set_hook(TRAP, lambda *_: check("hook"))
    machine.set_tracer(lambda *_: check("tracer"))
    with pytest.raises(KeyError, match=where):
        machine.run()
    assert machine.d0 == 5
    assert machine.run(1000).exit == "budget" and machine.d0 > 5


def test_other_threads_run_meanwhile_and_can_only_stop_it() -> None:
    machine, _ = boot("spin bra.s spin")
    exits: list[str] = []
    runner = threading.Thread(target=lambda: exits.append(machine.run().exit), daemon=True)
    runner.start()
    with pytest.raises(RuntimeError, match="in use"):
        while runner.is_alive():
            machine.d0 = 1
    machine.stop()
    runner.join()
    assert exits == ["stopped"]


def test_ctrl_c_ends_a_run() -> None:
    machine, _ = boot("spin bra.s spin")
    # A job in the background starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
        machine.run()
    assert machine.run(10).cycles == 10


def test_a_machine_that_its_callbacks_refer_to_is_collected() -> None:
    machine, timer = Machine(), Timer()
    machine.map_device(PORT, 2, timer)
    vars(timer)["machine"] = machine
    alive = weakref.ref(timer)
    del machine, timer
    gc.collect()
    assert alive() is None


def test_files_load_and_disassemble() -> None:
    image = Image.open(ROOT / "examples/guests/mandelbrot.elf")
    assert image.entry == image["_start"] and image.describe(image["main"] + 2) == "main+$2"
    [(address, code)] = lift68k.assemble(" org $400\n extb.l d1\n rts", "68020").segments
    lines = lift68k.disassemble(code, address, "68020")
    assert [(at, text.split()) for at, text in lines] == [
        (0x400, ["extb.l", "d1"]),
        (0x402, ["rts"]),
    ]
    assert Image(code, 0x400).segments == [(0x400, code)]
    with pytest.raises(FileNotFoundError, match="nowhere.s19"):
        Image.open("nowhere.s19")


def test_the_manuals_examples_run() -> None:
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})
