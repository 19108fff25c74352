//! A line on standard error for each instruction and exception.

use std::io::{self, BufWriter, IsTerminal, Stderr, Write};
use std::sync::{Arc, Mutex, PoisonError};

use lift68k_interp::decode::Decoder;
use lift68k_runtime::{Exception, Machine, Register, Trace};

use crate::listing;
use crate::loader::elf::Symbols;

/// The lines that have not reached standard error yet.
#[derive(Clone)]
pub struct TraceLog(Arc<Mutex<BufWriter<Stderr>>>);

impl TraceLog {
    /// Starts tracing, with cycles counted from now. `describe` names the exceptions that only
    /// pass control to the host.
    pub fn attach<S: 'static>(
        machine: &mut Machine<S>,
        symbols: Symbols,
        describe: fn(&Machine<S>, Exception) -> Option<&'static str>,
    ) -> TraceLog {
        // A person should see each line at once, in step with what the guest prints.
        let capacity = if io::stderr().is_terminal() { 0 } else { 1 << 16 };
        let log = TraceLog(Arc::new(Mutex::new(BufWriter::with_capacity(capacity, io::stderr()))));
        let (decoder, start, writer) = (
            Decoder::new(machine.model(), machine.fp_register(0).is_some()),
            machine.cycles(),
            log.clone(),
        );
        machine.set_tracer(move |machine, trace| {
            let text = match trace {
                Trace::Exception(exception) => match describe(machine, exception) {
                    Some(text) => text.into(),
                    None => format!("exception {}: {exception}", exception.vector()),
                },
                _ => {
                    let pc = machine.register(Register::Pc);
                    let line = listing::line_of(decoder, &symbols, pc, |at| {
                        machine.memory().read_u16(at).ok()
                    });
                    let line = line.map_or_else(|| format!("{pc:08x}"), |(line, _)| line);
                    match symbols.source_line(pc).and_then(|_| symbols.describe(pc)) {
                        Some(place) => format!("{line:72} ; {place}"),
                        None => line,
                    }
                }
            };
            let line = format!("{:>10}  {text}\n", machine.cycles() - start);
            // A closed standard error is no reason to stop the program.
            _ = writer.0.lock().unwrap_or_else(PoisonError::into_inner).write_all(line.as_bytes());
        });
        log
    }

    pub fn flush(&self) {
        _ = self.0.lock().unwrap_or_else(PoisonError::into_inner).flush();
    }
}
