//! A device whose events hold the CPU for ever must not keep a run from ending.

use lift68k::{Access, BusError, Context, Device, Engine, Exit, Machine, Model};

use crate::rig::*;

const PERIOD: u32 = 64;

/// Takes each period whole, and counts them in the machine's state.
struct Blitter {
    /// How many periods it takes before it lets go.
    periods: u64,
    ends_slices: bool,
}

impl Device<u64> for Blitter {
    fn read(&mut self, _: Access, _: &mut Context<u64>) -> Result<u32, BusError> {
        Err(BusError)
    }

    fn write(&mut self, _: Access, _: u32, _: &mut Context<u64>) -> Result<(), BusError> {
        Err(BusError)
    }

    fn event(&mut self, due: u64, cx: &mut Context<u64>) {
        *cx.state_mut() += 1;
        cx.wait(PERIOD);
        if *cx.state() < self.periods {
            cx.schedule(due + u64::from(PERIOD));
        }
        if self.ends_slices {
            cx.end_slice();
        }
    }
}

fn held(engine: Engine, periods: u64, ends_slices: bool) -> Machine<u64> {
    let mut machine = boot(config(Model::M68000, engine), 0, "loop bra.s loop");
    let blitter = machine.add_device(Blitter { periods, ends_slices });
    machine.with_device(blitter, |_: &mut Blitter, cx| cx.schedule(100));
    machine
}

#[test]
fn the_run_ends_at_its_budget_or_at_the_end_of_a_slice_or_a_step() {
    for engine in ENGINES {
        let mut machine = held(engine, u64::MAX, false);
        let outcome = machine.run(10_000);
        assert_eq!((outcome.exit, outcome.cycles), (Exit::Budget, 100 + 155 * 64));
        assert_eq!((machine.step().exit, machine.instructions()), (Exit::Stepped, 10));
        assert_eq!(held(engine, u64::MAX, true).run(u64::MAX).exit, Exit::SliceEnded);
    }
}

#[test]
fn the_run_heeds_the_stop_handle() {
    for engine in ENGINES {
        let mut machine = held(engine, u64::MAX, false);
        machine.run(1000);
        let stop = machine.stop_handle();
        let runner = std::thread::spawn(move || machine.run(u64::MAX).exit);
        std::thread::sleep(std::time::Duration::from_millis(20));
        stop.stop();
        assert_eq!(runner.join().unwrap(), Exit::StopRequested);
    }
}

#[test]
fn slices_make_no_difference_to_it() {
    let results = [1, 50, 20_000].map(|slice| {
        let mut machine = held(Engine::Jit, 100, false);
        while machine.cycles() < 20_000 {
            machine.run(slice.min(20_000 - machine.cycles()));
        }
        (machine.cycles(), machine.instructions(), *machine.state())
    });
    assert_eq!(results, [(20_000, 1360, 100); 3]);
}
