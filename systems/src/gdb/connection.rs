//! The socket, buffered both ways because `gdbstub` moves a byte at a time.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::TcpStream;

use gdbstub::conn::Connection;

pub struct Socket {
    input: BufReader<TcpStream>,
    output: Vec<u8>,
}

impl Socket {
    pub fn new(stream: TcpStream) -> io::Result<Socket> {
        stream.set_nodelay(true)?;
        Ok(Socket { input: BufReader::new(stream), output: Vec::new() })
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

    fn next(&mut self) -> io::Result<u8> {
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
