//! The socket, buffered both ways because `gdbstub` moves a byte at a time.

use std::collections::VecDeque;
use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::TcpStream;

use gdbstub::conn::Connection;

pub struct Socket {
    input: BufReader<TcpStream>,
    /// What was read in looking for a packet, and proved to be another.
    unread: VecDeque<u8>,
    output: Vec<u8>,
}

impl Socket {
    pub fn new(stream: TcpStream) -> io::Result<Socket> {
        stream.set_nodelay(true)?;
        Ok(Socket { input: BufReader::new(stream), unread: VecDeque::new(), output: Vec::new() })
    }

    /// Waits for the next byte.
    pub fn wait(&mut self) -> io::Result<u8> {
        self.flush()?;
        self.next()
    }

    /// The next byte, if it has arrived.
    pub fn poll(&mut self) -> io::Result<Option<u8>> {
        self.flush()?;
        self.input.get_ref().set_nonblocking(true)?;
        let byte = self.next();
        self.input.get_ref().set_nonblocking(false)?;
        match byte {
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
            other => other.map(Some),
        }
    }

    /// The rest of the packet whose `$` has just been read, if it starts with `prefix`.
    pub fn take_packet(&mut self, prefix: &str) -> Option<String> {
        const LONGEST: usize = 64;
        let mut seen = Vec::new();
        while prefix.as_bytes().starts_with(&seen[..seen.len().min(prefix.len())])
            && seen.len() < LONGEST
            && let Ok(byte) = self.next()
        {
            seen.push(byte);
            if let Some([body @ .., b'#', _, _]) = seen.strip_prefix(prefix.as_bytes()) {
                return Some(String::from_utf8_lossy(body).into());
            }
        }
        seen.into_iter().rev().for_each(|byte| self.unread.push_front(byte));
        None
    }

    /// Answers a packet. GDB overlooks the acknowledgement if it has turned those off.
    pub fn send_packet(&mut self, body: &str) {
        let sum = body.bytes().fold(0u8, u8::wrapping_add);
        self.output.extend(format!("+${body}#{sum:02x}").bytes());
    }

    fn next(&mut self) -> io::Result<u8> {
        if let Some(byte) = self.unread.pop_front() {
            return Ok(byte);
        }
        let closed = || Err(io::Error::other("the connection was closed"));
        (&mut self.input).bytes().next().unwrap_or_else(closed)
    }
}

impl Connection for Socket {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        self.output.push(byte);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Write::write_all(self.input.get_mut(), &std::mem::take(&mut self.output))
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        _ = self.flush();
    }
}
