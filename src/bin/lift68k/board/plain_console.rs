//! Standard input and output on a host without Unix terminals. Input comes a line at a time, and
//! only once the guest can do nothing but wait for it.

use std::io::{self, Read, Write, stdin, stdout};
use std::time::Duration;

use lift68k::board::Console;

pub struct StandardStreams;

impl StandardStreams {
    pub fn open(_passes_ctrl_c: bool) -> io::Result<StandardStreams> {
        Ok(StandardStreams)
    }
}

impl Console for StandardStreams {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        stdout().write_all(bytes).and_then(|()| stdout().flush())
    }

    fn read(&mut self, timeout: Option<Duration>) -> io::Result<Option<Vec<u8>>> {
        if timeout == Some(Duration::ZERO) {
            return Ok(Some(Vec::new()));
        }
        let mut buffer = [0; 4096];
        let count = stdin().read(&mut buffer)?;
        Ok((count != 0).then(|| buffer[..count].to_vec()))
    }

    fn is_interactive(&self) -> bool {
        false
    }
}
