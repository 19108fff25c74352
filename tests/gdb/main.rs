//! `lift68k run --gdb`, driven by a real GDB.

#![cfg(all(feature = "cli", target_os = "linux"))]

#[allow(dead_code)]
#[path = "../linux/tools.rs"]
mod tools;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStderr, Command, Stdio};

use tools::{Guest, LIFT68K, Ran, in_repository, lift68k, run};

/// A command that is waiting for GDB.
struct Server {
    child: Child,
    stderr: BufReader<ChildStderr>,
    address: String,
}

impl Server {
    fn start(arguments: &[&str]) -> Server {
        let mut child = Command::new("timeout")
            .args(["--signal=KILL", "120", LIFT68K, "run", "--gdb", "0"])
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut stderr, mut line) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        stderr.read_line(&mut line).unwrap();
        let address =
            line.trim().strip_prefix("lift68k: waiting for GDB on ").expect(&line).to_owned();
        assert!(address.starts_with("127.0.0.1:"));
        Server { child, stderr, address }
    }

    /// Gives GDB each command of `script`, and checks that it prints each phrase, in order.
    #[track_caller]
    fn debug(self, file: Option<&str>, script: &[(&str, &str)]) -> Ran {
        let setup = [format!("target remote {}", self.address)];
        let commands = setup.iter().map(String::as_str).chain(script.iter().map(|step| step.0));
        let mut words = vec!["gdb-multiarch", "-nx", "-batch"];
        words.extend(file.map_or(vec!["-ex", "set endian big"], |file| vec![file]));
        words.extend(commands.flat_map(|command| ["-ex", command]));
        let gdb = run(words);
        let mut rest = gdb.stdout.as_str();
        for (command, phrase) in script {
            let after = rest.split_once(phrase).map(|parts| parts.1);
            rest = after.unwrap_or_else(|| {
                panic!("no `{phrase}` after `{command}`:\n{}{}", gdb.stdout, gdb.stderr)
            });
        }
        self.finish()
    }

    fn finish(mut self) -> Ran {
        let (mut stdout, mut stderr) = (String::new(), String::new());
        self.child.stdout.take().unwrap().read_to_string(&mut stdout).unwrap();
        self.stderr.read_to_string(&mut stderr).unwrap();
        let status = self.child.wait().unwrap();
        Ran { status: status.code().unwrap_or_else(|| -status.signal().unwrap()), stdout, stderr }
    }
}

fn guest(flags: &[&str]) -> Guest {
    let flags = [&["-g", "-O0", "-pthread"], flags].concat();
    Guest::compile("m68k-linux-gnu-gcc", &in_repository("tests/gdb/guest.c"), &flags)
}

/// Makes GDB get a Ctrl-C a second from now.
const CTRL_C_SOON: (&str, &str) = ("shell (sleep 1; kill -INT $PPID) &", "");

#[test]
#[cfg_attr(not(all(has_gdb, has_cross_gcc)), ignore = "needs gdb-multiarch and m68k-linux-gnu-gcc")]
fn a_session_with_a_linux_program() {
    for flags in [&["-static"][..], &[], &["-fPIE", "-pie"]] {
        let guest = guest(flags);
        let script = [
            ("break main", "Breakpoint 1"),
            ("continue", "Breakpoint 1, main (argc=2"),
            ("watch watched", "Hardware watchpoint 2"),
            ("continue", "New value = 7"),
            ("print counter", "= 2000001"),
            ("set var watched = 8", ""),
            ("rwatch watched", "Hardware read watchpoint 3"),
            ("continue", "Value = 8"),
            ("delete", ""),
            ("step", "scale (value=1.25, factor=8)"),
            ("backtrace", "in main"),
            ("finish", "Value returned is $2 = 10"),
            ("print $fp0", "= 10"),
            ("set $fp0 = 0.5", ""),
            ("stepi", ""),
            ("continue", "exited with code 03"),
        ];
        let ran = Server::start(&["--stats", guest.path(), "exit"])
            .debug(Some(guest.path()), &script)
            .expect(3, &[]);
        assert_eq!(ran.stdout, "0.5, descriptor 3\n");
        if cfg!(feature = "jit") {
            let compiled: f64 = ran.statistic("compiled").trim_end_matches('%').parse().unwrap();
            assert!(compiled > 25.0, "{ran:#?}");
        }
    }
}

#[test]
#[cfg_attr(not(all(has_gdb, has_cross_gcc)), ignore = "needs gdb-multiarch and m68k-linux-gnu-gcc")]
fn a_crash_stops_before_it_kills() {
    let guest = guest(&["-static"]);
    let script = [
        ("continue", "received signal SIGSEGV"),
        ("info line *$pc", "guest.c"),
        ("print scale(2, 21)", "= 42"),
        ("continue", "terminated with signal SIGSEGV"),
    ];
    Server::start(&[guest.path(), "crash"])
        .debug(Some(guest.path()), &script)
        .expect(139, &["SIGSEGV"]);
}

#[test]
#[cfg_attr(not(all(has_gdb, has_cross_gcc)), ignore = "needs gdb-multiarch and m68k-linux-gnu-gcc")]
fn ctrl_c_stops_a_program_that_spins_or_sleeps() {
    let guest = guest(&["-static"]);
    let endings = [
        ("spin", ("detach", "detached"), 3),
        ("sleep", ("signal SIGUSR1", "code 03"), 3),
        ("spin", ("kill", "killed"), -9),
    ];
    for (mode, last, status) in endings {
        let release = if last.0 == "detach" { "set var keep_going = 0" } else { "echo" };
        let script = [
            ("tbreak fflush", ""),
            ("continue", "fflush"),
            CTRL_C_SOON,
            ("continue", "received signal SIGINT"),
            ("backtrace", "main"),
            (release, ""),
            last,
        ];
        Server::start(&[guest.path(), mode]).debug(Some(guest.path()), &script).expect(status, &[]);
    }
}

#[test]
#[cfg_attr(not(all(has_gdb, has_cross_gcc)), ignore = "needs gdb-multiarch and m68k-linux-gnu-gcc")]
fn each_thread_has_its_own_registers() {
    let guest = guest(&["-static"]);
    let script = [
        ("break scale if factor == 42", ""),
        ("continue", "Thread 2 hit Breakpoint 1, scale (value=1, factor=42)"),
        ("print own", "= 6"),
        ("thread 1", ""),
        ("print own", "= 5"),
        ("backtrace", "pthread_clockjoin"),
        ("thread 2", ""),
        ("next", "}"),
        ("backtrace", "in work"),
        ("continue", "exited with code 03"),
    ];
    Server::start(&[guest.path(), "thread"]).debug(None, &script).expect(3, &[]);
}

#[test]
#[cfg_attr(not(has_gdb), ignore = "needs gdb-multiarch")]
fn a_session_with_the_board() {
    // moveq #42,d0; move.b #247,d7; trap #14 (which waits for a key); illegal
    let image = Guest::with_bytes(
        "image.bin",
        &[0x70, 0x2A, 0x1E, 0x3C, 0x00, 0xF7, 0x4E, 0x4E, 0x4A, 0xFC],
    );
    let script = [
        ("x/i $pc", "moveq #42,%d0"),
        ("set *(short *)0x1000 = 0x7007", ""),
        ("stepi", "0x00001002"),
        ("print $d0", "= 7"),
        ("print $ssp == $sp", "= 1"),
        ("hbreak *0x1006", ""),
        ("continue", "Breakpoint 1, 0x00001006"),
        CTRL_C_SOON,
        ("continue", "received signal SIGINT"),
        ("set $pc = 0x1008", ""),
        ("continue", "received signal SIGILL"),
        ("print/x $pc", "= 0x1008"),
        ("continue", "terminated with signal SIGILL"),
    ];
    let server = Server::start(&["--system", "ecb", "--load-address", "0x1000", image.path()]);
    server.debug(None, &script).expect(132, &["illegal instruction"]);
}

#[test]
fn a_client_that_is_not_gdb_leaves_the_program_to_run() {
    let program = in_repository("examples/board/exercise9.s19");
    for bytes in [&b""[..], b"$m0,ffffffffffffffffffff#00", b"$G00#a7$?#00"] {
        let server = Server::start(&["--system", "ecb", &program]);
        TcpStream::connect(&server.address).unwrap().write_all(bytes).unwrap();
        assert!(server.finish().expect(0, &["lost GDB"]).stdout.contains("938"));
    }
}

#[test]
fn a_port_in_use_is_an_error() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let (port, program) = (
        taken.local_addr().unwrap().port().to_string(),
        in_repository("examples/board/exercise9.s19"),
    );
    lift68k(&["run", "--system", "ecb", "--gdb", &port, &program])
        .expect(125, &["cannot listen for GDB", &port]);
}

#[test]
#[cfg_attr(not(all(has_gdb, has_cross_gcc)), ignore = "needs gdb-multiarch and m68k-linux-gnu-gcc")]
fn a_write_to_read_only_shared_memory_is_refused() {
    let guest = guest(&["-static"]);
    let script = [
        ("break scale if factor == 0", ""),
        ("continue", "scale (value=0"),
        ("set var *segment = 1", ""),
        ("print *segment", "= 0"),
        ("continue", "exited with code 03"),
    ];
    Server::start(&[guest.path(), "segment"]).debug(Some(guest.path()), &script).expect(3, &[]);
}

#[test]
#[cfg_attr(not(has_gdb), ignore = "needs gdb-multiarch")]
fn an_embedders_own_machine_can_be_debugged() {
    let image = lift68k::loader::Image::parse(&[0x52, 0x80, 0x60, 0xFC], Some(0x1000)).unwrap();
    let mut machine = lift68k::Machine::new(lift68k::Model::M68000);
    machine.memory_mut().add_ram(0..0x2000).unwrap();
    image.load_into(machine.memory_mut()).unwrap();
    machine.set_register(lift68k::Register::Pc, image.entry.unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let target = format!("target remote {}", listener.local_addr().unwrap());
    let script = ["set endian big", &target, "break *0x1002 if $d0 == 5", "continue", "detach"];
    std::thread::scope(|scope| {
        let words = script.into_iter().flat_map(|command| ["-ex", command]);
        scope.spawn(|| run(["gdb-multiarch", "-nx", "-batch"].into_iter().chain(words)));
        let stream = listener.accept().unwrap().0;
        assert_eq!(lift68k::gdb::serve(&mut machine, stream, 1 << 20).unwrap(), None);
    });
    assert_eq!(machine.register(lift68k::Register::D0), 5);
}

#[test]
#[cfg_attr(not(all(has_gdb, has_cross_gcc)), ignore = "needs gdb-multiarch and m68k-linux-gnu-gcc")]
fn a_handled_signal_stops_the_program_and_can_be_dropped_or_passed_on() {
    for flags in [&["-static"][..], &[], &["-fPIE", "-pie"]] {
        let guest = guest(flags);
        let script = [
            ("break on_signal", ""),
            ("continue", "received signal SIGUSR1"),
            ("print own", "= 5"),
            ("print (int) errno", "= 9"),
            ("signal 0", "received signal SIGUSR1"),
            ("continue", "on_signal (number=10)"),
            ("backtrace", "<signal handler called>"),
            ("echo", "in main"),
            ("continue", "received signal SIGSEGV"),
            ("continue", "exited with code 013"),
        ];
        Server::start(&[guest.path(), "signal"]).debug(None, &script).expect(11, &[]);
    }
}
