//! EASy68K's picture and window, with a host that is all of the test's making.

use std::cell::Cell;
use std::io;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use lift68k::assembler::Assembly;
use lift68k::easy68k::{Input, Options, Picture, Simulator, Window};
use lift68k::host::Console;
use lift68k::system::{Ending, System};
use lift68k::{Model, Register};

use crate::easy68k::MACROS;
use crate::support::{Desk, example, lines};

/// It has no input, and its time passes only in sleep.
#[derive(Default)]
struct Host(Duration);

impl Console for Host {
    fn write(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn read(&mut self, _: Option<Duration>) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    fn is_interactive(&self) -> bool {
        false
    }

    fn now(&self) -> Duration {
        self.0
    }

    fn sleep(&mut self, time: Duration) {
        self.0 += time;
    }
}

fn run(body: &str, options: Options) -> Simulator {
    let shape = "shape macro| move.w #\\4,d3| move.w #\\5,d4| task \\1,\\2,\\3| endm";
    let source = lines(&format!(
        "{MACROS}|{shape}| org $1000|start task 80,$FF| task 81,$FF00|{body}| simhalt| end start"
    ));
    let assembly =
        Assembly::new(Path::new("a.X68"), source.as_bytes(), &mut Default::default()).unwrap();
    let mut simulator =
        Simulator::start(Model::M68000, &assembly.image(), Host::default(), options).unwrap();
    assert_eq!(simulator.run_to_end(100_000_000).unwrap(), Ending::Exited(0));
    simulator
}

/// Compares the top left corner: `#` is the pen's red, `o` the brush's green and `W` white.
#[track_caller]
fn check(body: &str, expected: &[&str]) {
    let picture = run(body, Options::default()).picture();
    let letter = |pixel: [u8; 3]| match pixel {
        [0, 0, 0] => '.',
        [255, 0, 0] => '#',
        [0, 255, 0] => 'o',
        [255, 255, 255] => 'W',
        _ => '?',
    };
    let row = |y| {
        picture
            .pixels()
            .skip(y * picture.width())
            .take(expected[0].len())
            .map(letter)
            .collect::<String>()
    };
    assert_eq!((0..expected.len()).map(row).collect::<Vec<_>>(), expected);
}

#[test]
fn shapes_include_both_of_their_corners() {
    check(
        " shape 87,4,3,1,1| task 82,6,0",
        &["......#", ".####..", ".#oo#..", ".####..", "......."],
    );
    check(" shape 90,-1,-1,2,2", &["..#.", "..#.", "###.", "...."]);
    check(" shape 84,0,0,4,2| task 85,4,0", &["#...#.", ".##.#.", "...##."]);
    check(
        " shape 88,0,0,6,6",
        &["..###..", ".#ooo#.", "#ooooo#", "#ooooo#", "#ooooo#", ".#ooo#.", "..###.."],
    );
    check(
        " task 93,3| shape 84,1,2,5,2",
        &["........", "#######.", "#######.", "#######.", "........"],
    );
}

#[test]
fn a_flood_stops_at_other_colours() {
    check(" shape 84,3,0,0,3| task 89,0,0", &["ooo#.", "oo#..", "o#...", "#...."]);
}

#[test]
fn drawing_twice_with_exclusive_or_leaves_nothing() {
    check(
        " task 92,14| task 93,3| shape 88,1,1,8,6| shape 88,1,1,8,6| shape 87,9,0,20,20",
        &["........##"; 4],
    );
}

#[test]
fn the_hidden_buffer_shows_only_when_it_is_repainted() {
    check(" task 92,17| task 82,0,0| task 94| task 11,$FF00| task 82,1,0", &["#."]);
}

#[test]
fn text_has_the_brush_behind_it_and_scrolls() {
    check(" task 6,32", &["oooooooo."; 15]);
    let picture = |body: &str| run(body, Options::default()).picture();
    let scrolled =
        picture(" task 6,'x'| task 6,13| task 6,10| task 6,'H'| rept 31| task 6,10| endr");
    assert_eq!(scrolled, picture(" lea text,a1| task 95,0,0| task 9|text dc.b 'H',0"));
    assert!(scrolled.pixels().filter(|&pixel| pixel == [255; 3]).count() > 20);
}

#[test]
fn pixels_the_pen_and_the_size_can_be_read() {
    let body = " task 33,$03200258| task 82,799,599| task 83| move.l d0,d5| task 86,-3,9| task 96,0,0| move.l d1,d6| task 33,0";
    let simulator = run(body, Options::default());
    let registers = [Register::D1, Register::D2, Register::D5, Register::D6]
        .map(|r| simulator.machine().register(r));
    assert_eq!(registers, [0x0320_0258, 9, 0xFF, 0xFFFD]);
}

#[test]
fn shapes_far_outside_the_window_are_clipped() {
    let far = "-32768,-32768,32767,32767";
    check(
        &format!(
            " task 93,255| shape 88,{far}| shape 91,{far}| shape 84,{far}| task 21,0,$03FF000F| task 6,'W'| task 11,$FF00| shape 87,{far}"
        ),
        &["oo"],
    );
}

/// Gives one input in each frame, and counts the frames that show something.
struct Script(Vec<Input>, Rc<Cell<u32>>);

impl Window for Script {
    fn update(&mut self, picture: &Picture) -> Option<Vec<Input>> {
        self.1.set(self.1.get() + u32::from(picture.pixels().next() != Some([0; 3])));
        Some(self.0.pop().into_iter().collect())
    }
}

#[test]
fn a_window_shows_the_picture_and_gives_keys_and_the_mouse() {
    let inputs = [
        Input::Character(b'k'),
        Input::Mouse { x: 7, y: 9, buttons: 2 },
        Input::Key { code: 0x25, is_down: true },
    ];
    let (frames, mut options) = (Rc::new(Cell::new(0)), Options::default());
    options.window = Some(Box::new(Script(inputs.into(), frames.clone())));
    let body = " task 82,0,0| move.l #click,$68| task 60,$0201|.wait task 19,$25| tst.b d1| beq .wait| stop #$2000|\
                | task 5,0| task 9|click task 61,2| move.l d0,d5| move.l d1,d6| rte";
    let simulator = run(body, options);
    let registers =
        [Register::D1, Register::D5, Register::D6].map(|r| simulator.machine().register(r));
    assert_eq!((registers, frames.get()), ([b'k'.into(), 2, 0x9_0007], 3));
}

#[test]
fn the_screenshot_is_saved_however_the_run_ends() {
    let desk = Desk::new();
    let house = example("easy68k/house.X68");
    for (limit, status, roof) in
        [("1000000", 0, [0xA5, 0x2A, 0x2A]), ("100", 124, [0x87, 0xCE, 0xEB])]
    {
        desk.lift68k(&["run", &house, "--screenshot", "a.png", "--max-cycles", limit], "").expect(
            status,
            "",
            &[],
        );
        let mut reader =
            png::Decoder::new(io::Cursor::new(desk.read("a.png"))).read_info().unwrap();
        let mut pixels = vec![0; 640 * 480 * 3];
        reader.next_frame(&mut pixels).unwrap();
        assert_eq!(pixels[3 * (200 * 640 + 290)..][..3], roof);
    }
}
