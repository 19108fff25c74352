//! Structs that C fills in, and that later releases may lengthen.

use std::mem::MaybeUninit;

use crate::status::*;

/// A struct that starts with its own size, as the caller's header gave it.
///
/// # Safety
///
/// It is `repr(C)` with a `usize` first, and zeros are a valid value of it. It ends without
/// padding, because a later field there would be read from an older caller's garbage.
pub(crate) unsafe trait Growing {
    /// Its size in the release that brought it in.
    const FIRST_SIZE: usize;
}

/// Anything longer is a size that was never set.
const MAX_SIZE: usize = 4096;

/// Copies the caller's struct. The fields that it lacks are zero, and any that it has beyond ours
/// have to be.
///
/// # Safety
///
/// `theirs` is null, or valid for as many bytes as it says, which hold valid fields.
pub(crate) unsafe fn read_sized<T: Growing>(theirs: *const T) -> Result<T> {
    // SAFETY: The size comes first.
    let size = *required(unsafe { theirs.cast::<usize>().as_ref() })?;
    if !(T::FIRST_SIZE..=MAX_SIZE).contains(&size) {
        let message = format_args!("the struct's size is given as {size}: set it with sizeof");
        return Err(Error::new(LIFT68K_ERROR_ARGUMENT, message));
    }
    let known = size.min(size_of::<T>());
    // SAFETY: These bytes are within the size that the caller gave.
    let later = unsafe { bytes(theirs.byte_add(known).cast(), size - known) }?;
    if later.iter().any(|&byte| byte != 0) {
        return Err(Error::new(
            LIFT68K_ERROR_ARGUMENT,
            "the struct uses a field of a later release",
        ));
    }
    let mut ours = MaybeUninit::<T>::zeroed();
    // SAFETY: Both have `known` bytes, and the fields are the caller's valid ones or zeros.
    unsafe {
        ours.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(theirs.cast(), known);
        Ok(ours.assume_init())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[repr(C)]
    struct Grown([usize; 3]);

    // SAFETY: It is nothing but numbers.
    unsafe impl Growing for Grown {
        const FIRST_SIZE: usize = 2 * WORD;
    }

    const WORD: usize = size_of::<usize>();

    fn read(words: [usize; 4]) -> Option<[usize; 3]> {
        // SAFETY: No case that is read on has a size beyond the array.
        unsafe { read_sized(words.as_ptr().cast::<Grown>()) }.ok().map(|grown| grown.0)
    }

    #[test]
    fn older_and_newer_callers_are_understood() {
        assert_eq!(read([2 * WORD, 5, 6, 7]), Some([2 * WORD, 5, 0]));
        assert_eq!(read([3 * WORD, 5, 6, 7]), Some([3 * WORD, 5, 6]));
        assert_eq!(read([4 * WORD, 5, 6, 0]), Some([4 * WORD, 5, 6]));
        assert_eq!(read([4 * WORD, 5, 6, 7]), None);
        assert_eq!(read([0, 5, 6, 0]), None);
        assert_eq!(read([usize::MAX, 5, 6, 0]), None);
    }
}
