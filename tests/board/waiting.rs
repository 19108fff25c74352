//! When the board lets the host sleep, and when it keeps running.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;
use std::time::Duration;

use lift68k::{Config, Exit};
use lift68k_systems::board::{Board, Console, Entry, Event, Fittings};
use lift68k_systems::loader::image::Image;

use crate::support::{EXIT, engines, run, srecords};

const GET: &str = " move.b #247,d7\n trap #14\n";
const POLL: &str = "poll bsr.s status\n beq.s poll\n bra.s got\nstatus btst #0,$10040\n rts\ngot";
const SLEEP: &str = " move.l #got,$74\n move.b #$95,$10040\n stop #$2000\ngot";
const TIMER: &str = " move.b #$11,$10021\n";

/// A slow typist, who presses a key only for a board that has waited this many times.
struct Typist {
    patience: usize,
    waits: Rc<RefCell<Vec<Option<Duration>>>>,
}

impl Console for Typist {
    fn write(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn read(&mut self, timeout: Option<Duration>) -> io::Result<Option<Vec<u8>>> {
        let mut waits = self.waits.borrow_mut();
        waits.extend((timeout != Some(Duration::ZERO)).then_some(timeout));
        Ok(Some(if waits.len() >= self.patience { b"x".into() } else { Vec::new() }))
    }

    fn is_interactive(&self) -> bool {
        false
    }
}

fn board(config: Config, source: &str, typist: Typist) -> Board {
    let mut board = Board::new(config, Fittings::default(), Box::new(typist)).unwrap();
    let entry = board.load(&Image::parse(srecords(source).as_bytes(), None).unwrap()).unwrap();
    board.start(entry);
    board
}

/// How the run ended, each of the host's waits, and the cycles.
fn wait(source: &str, patience: usize) -> (Event, Vec<Option<Duration>>, u64) {
    let [first, second] = engines().map(|config| {
        let waits = Rc::default();
        let mut board =
            board(config, &[source, EXIT].concat(), Typist { patience, waits: Rc::clone(&waits) });
        (board.run(20_000_000).unwrap(), waits.take(), board.machine().cycles())
    });
    assert_eq!(first, second);
    first
}

#[test]
fn a_guest_that_only_waits_stops_the_clock() {
    for source in [GET, POLL, SLEEP] {
        let (event, waits, cycles) = wait(source, 1);
        assert_eq!((event, waits), (Event::Monitor(Entry::Prompt), vec![None]), "{source}");
        assert!(cycles < 10_000);
    }
    assert_eq!(wait(GET, 1).2, wait(GET, 0).2, "a late key costs no more cycles than an early one");
}

#[test]
fn a_running_timer_keeps_real_time_during_a_wait() {
    for source in [GET, POLL] {
        let (event, waits, cycles) = wait(&[TIMER, source].concat(), 40);
        let slept: Duration = waits.into_iter().map(Option::unwrap).sum();
        assert_eq!(event, Event::Monitor(Entry::Prompt));
        assert!(
            (cycles as f64 / 4e6 / slept.as_secs_f64() - 1.0).abs() < 0.02,
            "{cycles} {slept:?}"
        );
    }
}

#[test]
fn a_guest_that_works_between_polls_is_never_put_to_sleep() {
    for work in [
        "addq.l #1,d1",
        "addq.l #1,$2000",
        "move.l $2000,d1\n addq.l #1,d1\n move.l d1,$2000\n moveq #0,d1",
    ] {
        let (event, waits, _) = wait(&format!("poll {work}\n btst #0,$10040\n beq.s poll\n"), 1);
        assert_eq!((event, waits), (Event::Machine(Exit::Budget), vec![]), "{work}");
    }
}

#[test]
fn the_end_of_input_ends_a_wait() {
    for source in [GET, POLL, &[TIMER, GET].concat()] {
        let ran = run(source, &[], "");
        assert!(ran.status == 129 && ran.err.contains("the input has ended"), "{ran:?}");
    }
}

#[test]
fn a_guest_that_prints_between_polls_gets_its_key() {
    let source = format!("poll move.b #'.',$10042\n btst #0,$10040\n beq.s poll\n{EXIT}");
    assert_eq!(run(&source, &[], "x").status, 0);
}

#[test]
fn a_hot_loop_under_a_timer_runs_in_compiled_code() {
    let source = "
        move.l  #tick,$68
        move.b  #1,$10029
        move.b  #$E1,$10021
        move.w  #$2000,sr
loop    addq.l  #1,count
        move.l  count,-(sp)
        add.l   (sp)+,d1
        bra.s   loop
tick    move.b  #1,$10035
        rte
count   dc.l    0
";
    let [_, jit] = engines();
    let mut board = board(jit, source, Typist { patience: 1, waits: Rc::default() });
    board.run(20_000_000).unwrap();
    let machine = board.machine();
    let share = machine.jit_stats().compiled_instructions() as f64 / machine.instructions() as f64;
    assert!(share > 0.97, "{share}");
}
