//! What a mapping knows of a device.

/// Names a device of one machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DeviceId(pub(crate) u32);

impl DeviceId {
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The size of an access, or the width of a device's connection to the data bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Width {
    /// 8 bits.
    Byte,
    /// 16 bits.
    Word,
    /// 32 bits.
    Long,
}

impl Width {
    /// The width in bytes.
    #[inline]
    pub const fn bytes(self) -> u32 {
        1 << self as u32
    }

    /// The width of 1, 2 or 4 bytes.
    pub fn of_bytes(bytes: u32) -> Option<Width> {
        [Width::Byte, Width::Word, Width::Long].into_iter().find(|width| width.bytes() == bytes)
    }
}
