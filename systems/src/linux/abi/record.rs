//! Values as they lie in guest memory: big-endian, with no padding but what is spelled out.

/// A value that system calls copy to or from guest memory.
pub trait Record: Sized {
    /// Its size in bytes.
    const SIZE: usize;

    /// Reads it from the first [`SIZE`](Self::SIZE) of `bytes`.
    fn decode(bytes: &[u8]) -> Self;

    /// Writes it to the first [`SIZE`](Self::SIZE) of `bytes`.
    fn encode(&self, bytes: &mut [u8]);

    /// The value whose bytes are all zero.
    fn zeroed() -> Self {
        Self::decode(&vec![0; Self::SIZE])
    }

    /// Its bytes.
    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = vec![0; Self::SIZE];
        self.encode(&mut bytes);
        bytes
    }
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl Record for $integer {
            const SIZE: usize = size_of::<$integer>();

            fn decode(bytes: &[u8]) -> Self {
                Self::from_be_bytes(std::array::from_fn(|index| bytes[index]))
            }

            fn encode(&self, bytes: &mut [u8]) {
                bytes[..Self::SIZE].copy_from_slice(&self.to_be_bytes());
            }
        }
    )*};
}
integers!(u8, u16, i16, u32, i32, u64, i64);

impl<T: Record, const N: usize> Record for [T; N] {
    const SIZE: usize = N * T::SIZE;

    fn decode(bytes: &[u8]) -> Self {
        std::array::from_fn(|index| T::decode(&bytes[index * T::SIZE..]))
    }

    fn encode(&self, bytes: &mut [u8]) {
        for (element, bytes) in self.iter().zip(bytes.chunks_mut(T::SIZE)) {
            element.encode(bytes);
        }
    }
}

/// What a structure should look like in C, for the test that compares it with the headers.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// The header that defines it.
    pub header: &'static str,
    /// Its C type.
    pub name: &'static str,
    /// Each field's name and size, in order. A name that starts with `_` is padding.
    pub fields: &'static [(&'static str, usize)],
}

/// Defines structures. Those that name a header and a C type are listed in `LAYOUTS`.
macro_rules! records {
    ($(
        $(#[$doc:meta])*
        $name:ident $(= $header:literal $c_name:literal)? { $($field:ident: $type:ty),* $(,)? }
    )*) => {
        $(
            $(#[$doc])*
            #[derive(Clone, Copy, Debug)]
            pub(crate) struct $name { $(pub $field: $type),* }

            impl $name {
                const FIELDS: &[(&str, usize)] = &[$((stringify!($field), <$type>::SIZE)),*];
            }

            impl Record for $name {
                const SIZE: usize = {
                    let (mut size, mut index) = (0, 0);
                    while index < Self::FIELDS.len() {
                        size += Self::FIELDS[index].1;
                        index += 1;
                    }
                    size
                };

                fn decode(bytes: &[u8]) -> Self {
                    let mut end = 0;
                    let mut next = |size| {
                        end += size;
                        &bytes[end - size..]
                    };
                    $name { $($field: Record::decode(next(<$type>::SIZE))),* }
                }

                fn encode(&self, bytes: &mut [u8]) {
                    let mut end = 0;
                    $(
                        end += <$type>::SIZE;
                        self.$field.encode(&mut bytes[end - <$type>::SIZE..]);
                    )*
                }
            }
        )*

        /// The structures that the headers define.
        pub const LAYOUTS: &[Layout] =
            &[$($(Layout { header: $header, name: $c_name, fields: $name::FIELDS },)?)*];
    };
}
pub(super) use records;

/// Reverses the bytes of each of the first fields, whose sizes are given, for as many as fit.
///
/// This turns a structure that guest and host lay out alike from either's form to the other's.
pub(crate) fn swap_fields(mut bytes: &mut [u8], sizes: &[usize]) {
    for &size in sizes {
        let Some((field, rest)) = bytes.split_at_mut_checked(size) else { return };
        if cfg!(target_endian = "little") {
            field.reverse();
        }
        bytes = rest;
    }
}
