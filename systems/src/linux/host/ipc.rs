//! The host's System V calls whose use of memory depends on their arguments.

#![allow(unsafe_code)]

use super::kernel::{HostResult, Plain, Registers};
use super::mapping::Mapping;
use crate::linux::abi::*;

/// Room for the status of a semaphore set, a message queue or a segment, as 32-bit words.
pub type IpcStatus = [u32; 32];

/// The word of an [`IpcStatus`] that counts a set's semaphores. x86-64 pads the times before it.
pub const SEMAPHORE_COUNT: usize = if cfg!(target_arch = "x86_64") { 20 } else { 16 };

/// The word that starts a segment's size.
pub const SEGMENT_SIZE: usize = 12;

/// The three kinds of object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IpcKind {
    Semaphores,
    Messages,
    Segment,
}

/// What a command does with the structure that it is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IpcCommand {
    GetsStatus,
    SetsStatus,
    /// It gives the system's limits, or how much of them is in use.
    GetsTotals,
    Nothing,
}

impl IpcKind {
    pub fn command(self, command: u32) -> HostResult<IpcCommand> {
        use IpcKind::*;
        Ok(match (self, command) {
            (_, IPC_STAT)
            | (Semaphores, SEM_STAT | SEM_STAT_ANY)
            | (Messages, MSG_STAT | MSG_STAT_ANY)
            | (Segment, SHM_STAT | SHM_STAT_ANY) => IpcCommand::GetsStatus,
            (_, IPC_SET) => IpcCommand::SetsStatus,
            (_, IPC_INFO) | (Semaphores, SEM_INFO) | (Messages, MSG_INFO) | (Segment, SHM_INFO) => {
                IpcCommand::GetsTotals
            }
            (_, IPC_RMID) | (Segment, SHM_LOCK | SHM_UNLOCK) => IpcCommand::Nothing,
            _ => return Err(EINVAL),
        })
    }
}

/// One of the commands that [`IpcKind::command`] knows.
pub fn ipc_control(kind: IpcKind, id: i32, command: u32, status: &mut IpcStatus) -> HostResult {
    kind.command(command)?;
    let registers = Registers::default().with(id);
    let (number, registers) = match kind {
        IpcKind::Semaphores => (libc::SYS_semctl, registers.with(0)),
        IpcKind::Messages => (libc::SYS_msgctl, registers),
        IpcKind::Segment => (libc::SYS_shmctl, registers),
    };
    // SAFETY: these commands use one structure, which is smaller and holds no pointer.
    unsafe { registers.with(command).with(status).call(number) }.map(|value| value as u32)
}

/// The commands of `semctl` on one semaphore.
pub fn semaphore_control(id: i32, index: i32, command: u32, value: u32) -> HostResult {
    let (GETPID | GETVAL | GETNCNT | GETZCNT | SETVAL) = command else { return Err(EINVAL) };
    let registers = Registers::default().with(id).with(index).with(command).with(value);
    // SAFETY: none of these commands takes a pointer.
    unsafe { registers.call(libc::SYS_semctl) }.map(|value| value as u32)
}

/// `GETALL` or `SETALL`, with room for the largest set that can exist.
pub fn semaphore_values(id: i32, command: u32, values: &mut [u16; 1 << 16]) -> HostResult {
    let mut status = IpcStatus::blank();
    ipc_control(IpcKind::Semaphores, id, IPC_STAT, &mut status)?;
    if !matches!(command, GETALL | SETALL) || status[SEMAPHORE_COUNT] as usize > values.len() {
        return Err(EINVAL);
    }
    let registers = Registers::default().with(id).with(0).with(command).with(values);
    // SAFETY: there is a value for each semaphore, and a set never changes its size.
    unsafe { registers.call(libc::SYS_semctl) }.map(|_| 0)
}

/// The size of the type that starts a message.
pub const MESSAGE_HEAD: usize = 8;

pub fn msgsnd(id: i32, message: &[u8], flags: u32) -> HostResult {
    let size = message.len().checked_sub(MESSAGE_HEAD).ok_or(EINVAL)?;
    let registers = Registers::default().with(id).with(message.as_ptr() as usize).with(size);
    // SAFETY: the kernel reads the head, and `size` bytes more.
    unsafe { registers.with(flags).call(libc::SYS_msgsnd) }.map(|_| 0)
}

pub fn msgrcv(id: i32, message: &mut [u8], kind: i32, flags: u32) -> HostResult {
    let size = message.len().checked_sub(MESSAGE_HEAD).ok_or(EINVAL)?;
    let registers = Registers::default().with(id).with(message.as_mut_ptr() as usize).with(size);
    // SAFETY: the kernel fills the head, and at most `size` bytes more.
    unsafe { registers.with(kind).with(flags).call(libc::SYS_msgrcv) }.map(|size| size as u32)
}

/// Attaches a segment, until the mapping is dropped.
pub fn shmat(id: i32, read_only: bool) -> HostResult<Mapping> {
    let mut status = IpcStatus::blank();
    ipc_control(IpcKind::Segment, id, IPC_STAT, &mut status)?;
    let [size, 0] = [status[SEGMENT_SIZE], status[SEGMENT_SIZE + 1]] else { return Err(ENOMEM) };
    Mapping::of_segment(id, size as usize, !read_only)
}
