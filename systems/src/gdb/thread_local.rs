//! `qGetTLSAddr`, which `gdbstub` does not know. So it is answered before `gdbstub` sees it.

use super::connection::Socket;
use crate::system::System;

/// Deals with the packet that has just begun, if it is this request.
pub fn answer(socket: &mut Socket, system: &mut impl System) -> bool {
    let Some(request) = socket.take_packet("qGetTLSAddr:") else { return false };
    // The thread may be given as `pPROCESS.THREAD`.
    let mut numbers = request.rsplit([',', '.']).map(|digits| u32::from_str_radix(digits, 16).ok());
    let mut address = || {
        let [link_map, offset, thread] = [(); 3].map(|()| numbers.next().flatten());
        system.thread_local(thread?, offset?, link_map?)
    };
    socket.send_packet(&address().map_or("E01".into(), |address| format!("{address:x}")));
    true
}
