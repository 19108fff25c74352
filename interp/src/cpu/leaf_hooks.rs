//! TRAPs that the host answers without an exception.

use std::fmt;
use std::sync::Arc;

/// Answers a TRAP in D0 to A7, or returns false and changes nothing.
pub type LeafHook = Arc<dyn Fn(&mut [u32; 16]) -> bool + Send + Sync>;

/// The hook of each TRAP number. A TRAP that its hook answers is an ordinary instruction.
#[derive(Clone, Default)]
pub struct LeafHooks(Option<Arc<[Option<LeafHook>; 16]>>);

impl LeafHooks {
    /// The least that an answered TRAP costs. Fetching the next word may take longer.
    pub const CYCLES: u32 = 4;

    /// Sets or removes the hook of `TRAP #number`.
    pub fn set(&mut self, number: u8, hook: Option<LeafHook>) {
        Arc::make_mut(self.0.get_or_insert_default())[usize::from(number)] = hook;
    }

    /// The hook of `TRAP #number`.
    #[inline]
    pub fn get(&self, number: u32) -> Option<&LeafHook> {
        self.0.as_ref()?.get(number as usize)?.as_ref()
    }

    /// Offers `TRAP #number` to its hook, and says whether that has answered it.
    #[inline]
    pub fn answer(&self, number: u32, registers: &mut [u32; 16]) -> bool {
        self.get(number).is_some_and(|hook| hook(registers))
    }
}

impl fmt::Debug for LeafHooks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries((0..16).filter(|&number| self.get(number).is_some())).finish()
    }
}
