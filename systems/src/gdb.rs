//! A server for GDB's remote protocol.

mod connection;
mod debuggee;
mod files;
mod registers;
mod signals;
mod target;
mod thread_local;

use std::io::{Error, Result, Write};
use std::net::TcpStream;

use gdbstub::conn::Connection;
use gdbstub::stub::state_machine::GdbStubStateMachine as State;
use gdbstub::stub::{DisconnectReason, GdbStub};

use crate::system::{Ending, System};
use connection::Socket;
use debuggee::Debuggee;

const PACKET_BYTES: usize = 1 << 16;

/// Lets the GDB at the other end of `stream` control `system`, until the clock reaches `limit`.
/// `None` if GDB has gone and left the program to run on.
///
/// Whoever connects can do all that the guest can, so listen on the loopback address alone.
pub fn serve(system: &mut impl System, stream: TcpStream, limit: u64) -> Result<Option<Ending>> {
    let socket = Socket::new(system.set_aside(stream))?;
    let mut debuggee = Debuggee::attach(system, limit);
    let reason = converse(socket, &mut debuggee)?;
    Ok(match reason {
        DisconnectReason::Kill => Some(debuggee.kill()),
        _ => debuggee.detach(),
    })
}

/// Answers GDB until the program ends or GDB leaves. A broken connection counts as leaving.
fn converse<S: System>(socket: Socket, debuggee: &mut Debuggee<S>) -> Result<DisconnectReason> {
    let stub =
        GdbStub::builder(socket).packet_buffer_size(PACKET_BYTES).build().map_err(Error::other)?;
    let mut state = stub.run_state_machine(debuggee);
    let problem = loop {
        state = match state {
            Ok(State::Idle(mut gdb)) => match gdb.borrow_conn().wait() {
                Ok(b'$') if thread_local::answer(gdb.borrow_conn(), debuggee.system) => {
                    Ok(gdb.into())
                }
                Ok(byte) => gdb.incoming_data(debuggee, byte),
                Err(error) => break error.to_string(),
            },
            Ok(State::Running(mut gdb)) => match gdb.borrow_conn().poll() {
                Ok(Some(byte)) => gdb.incoming_data(debuggee, byte),
                Ok(None) => match debuggee.advance()? {
                    Some(stop) => gdb.report_stop(debuggee, stop),
                    None => Ok(gdb.into()),
                },
                Err(error) => break error.to_string(),
            },
            Ok(State::CtrlCInterrupt(gdb)) => {
                let stop = debuggee.interrupt();
                gdb.interrupt_handled(debuggee, Some(stop))
            }
            Ok(State::Disconnected(mut gdb)) => {
                // GDB waits for an answer to its kill, which `gdbstub` does not give.
                if gdb.get_reason() == DisconnectReason::Kill {
                    _ = gdb.borrow_conn().write_all(b"$OK#9a");
                }
                return Ok(gdb.get_reason());
            }
            Err(error) => break error.to_string(),
        };
    };
    say(&format!("lost GDB, so running on without it: {problem}"));
    Ok(DisconnectReason::Disconnect)
}

fn say(message: &str) {
    _ = std::io::stderr().write_all(format!("lift68k: {message}\n").as_bytes());
}
