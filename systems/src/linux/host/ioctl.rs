//! The `ioctl` requests that guests may make, and what each takes.

#![allow(unsafe_code)]

use super::kernel::{HostResult, Registers};
use crate::linux::abi::*;

/// The size of a `struct ifreq` for the guest. The host's has eight more bytes at its end.
pub const INTERFACE_SIZE: usize = 32;
pub const INTERFACE_NAME_SIZE: usize = 16;
const HOST_INTERFACE_SIZE: usize = 40;

/// What an `ioctl` takes. A structure is given by the sizes of its fields.
#[derive(Clone, Copy, Debug)]
pub enum Control {
    Value,
    Descriptor,
    Reads(&'static [usize]),
    Fills(&'static [usize]),
    Updates(&'static [usize]),
    /// It fills two longs.
    Time,
    /// It updates a `struct ifreq`, in which a number of this size follows the name.
    Interface(usize),
}

impl Control {
    /// What `request` takes, if it is one of those that guests may make.
    pub fn of(request: u32) -> Option<Control> {
        // Four words of flags, the line discipline, the control characters, and two speeds.
        const TERMIOS2: &[usize] =
            &[4, 4, 4, 4, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 4, 4];
        const TERMIOS: &[usize] = TERMIOS2.split_at(5 + NCCS).0;
        const TERMIO: &[usize] = &[2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1];
        Some(match request {
            TCSBRK | TCSBRKP | TCXONC | TCFLSH | TIOCEXCL | TIOCNXCL | TIOCSCTTY | TIOCNOTTY
            | TIOCSBRK | TIOCCBRK | TIOCGPTPEER | TIOCSIG | FIOCLEX | FIONCLEX => Control::Value,
            FICLONE => Control::Descriptor,
            TIOCSPGRP | TIOCMBIS | TIOCMBIC | TIOCMSET | TIOCPKT | TIOCSETD | TIOCSPTLCK
            | TIOCSSOFTCAR | FIONBIO | FIOASYNC | FIOSETOWN | SIOCSPGRP | FS_IOC_SETFLAGS => {
                Control::Reads(&[4])
            }
            TIOCGPGRP | TIOCOUTQ | TIOCMGET | TIOCGETD | TIOCGSID | TIOCGPTN | TIOCGSOFTCAR
            | TIOCGDEV | TIOCGPKT | TIOCGPTLCK | TIOCGEXCL | FIONREAD | FIOGETOWN | SIOCGPGRP
            | SIOCATMARK | SIOCOUTQNSD | FIGETBSZ | FS_IOC_GETFLAGS | FS_IOC_GETVERSION
            | BLKROGET | BLKSSZGET | RNDGETENTCNT => Control::Fills(&[4]),
            FIOQSIZE | BLKGETSIZE64 => Control::Fills(&[8]),
            FIBMAP => Control::Updates(&[4]),
            TIOCSTI => Control::Reads(&[1]),
            TIOCSWINSZ => Control::Reads(&[2; 4]),
            TIOCGWINSZ => Control::Fills(&[2; 4]),
            TCSETA | TCSETAW | TCSETAF => Control::Reads(TERMIO),
            TCGETA => Control::Fills(TERMIO),
            TCSETS | TCSETSW | TCSETSF => Control::Reads(TERMIOS),
            TCGETS => Control::Fills(TERMIOS),
            TCSETS2 | TCSETSW2 | TCSETSF2 => Control::Reads(TERMIOS2),
            TCGETS2 => Control::Fills(TERMIOS2),
            SIOCGSTAMP_OLD | SIOCGSTAMPNS_OLD => Control::Time,
            // An address starts with its family.
            SIOCGIFFLAGS | SIOCSIFFLAGS | SIOCGIFADDR | SIOCSIFADDR | SIOCGIFDSTADDR
            | SIOCGIFBRDADDR | SIOCGIFNETMASK | SIOCSIFNETMASK | SIOCGIFHWADDR => {
                Control::Interface(2)
            }
            SIOCGIFNAME | SIOCGIFINDEX | SIOCGIFMETRIC | SIOCGIFMTU | SIOCSIFMTU
            | SIOCGIFTXQLEN => Control::Interface(4),
            _ => return None,
        })
    }
}

/// Makes a request with `value` or with `structure`, whichever it takes.
pub fn ioctl(fd: i32, request: u32, value: u32, structure: &mut [u8; 64]) -> HostResult {
    let own = match request {
        // These numbers hold the size of a long.
        FS_IOC_GETFLAGS | FS_IOC_SETFLAGS | FS_IOC_GETVERSION | BLKGETSIZE64 => request + (4 << 16),
        FIOQSIZE => libc::FIOQSIZE as u32,
        _ => request,
    };
    let registers = Registers::default().with(fd).with(own);
    let registers = match Control::of(request).ok_or(ENOTTY)? {
        Control::Value | Control::Descriptor => registers.with(value),
        _ => registers.with(structure),
    };
    // SAFETY: each known request takes an integer, or a smaller structure with no pointers.
    unsafe { registers.call(libc::SYS_ioctl) }.map(|value| value as u32)
}

/// `SIOCGIFCONF`: the name and the address of each interface that has one.
pub fn interfaces(fd: i32) -> HostResult<Vec<[u8; HOST_INTERFACE_SIZE]>> {
    let mut list = vec![[0; HOST_INTERFACE_SIZE]; 1024];
    let mut request = [size_of_val(&list[..]) as u64, list.as_mut_ptr() as u64];
    let registers = Registers::default().with(fd).with(SIOCGIFCONF).with(&mut request);
    // SAFETY: the request gives the list's own length and address.
    unsafe { registers.call(libc::SYS_ioctl) }?;
    list.truncate(request[0] as u32 as usize / HOST_INTERFACE_SIZE);
    Ok(list)
}
