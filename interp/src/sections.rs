//! Tagged sections, which let a stored format grow.
//!
//! A section is a tag of four ASCII characters, the length of its contents (`u64`, big-endian),
//! and the contents. What a tag holds never changes: new state gets a new tag, and is left out
//! while it has the value that earlier releases imply. A reader skips a tag that it does not know
//! if that begins in lower case, and otherwise refuses the whole.

/// The name of a section.
pub type Tag = [u8; 4];

/// Why some bytes are no list of sections that this release can use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SectionError {
    /// A section is cut short or repeated, or has no proper tag.
    Malformed,
    /// Only a later release knows this section.
    Unknown(Tag),
}

/// Appends a section, with whatever `contents` appends.
pub fn write(out: &mut Vec<u8>, tag: Tag, contents: impl FnOnce(&mut Vec<u8>)) {
    out.extend(tag);
    out.extend([0; 8]);
    let start = out.len();
    contents(out);
    let len = (out.len() - start) as u64;
    out[start - 8..start].copy_from_slice(&len.to_be_bytes());
}

/// The contents of each section in `known`, if `bytes` has it.
pub fn read<const N: usize>(
    mut bytes: &[u8],
    known: [Tag; N],
) -> Result<[Option<&[u8]>; N], SectionError> {
    let mut found = [None; N];
    while !bytes.is_empty() {
        let (tag, contents) = split_off(&mut bytes).ok_or(SectionError::Malformed)?;
        match known.iter().position(|&known| known == tag) {
            Some(index) if found[index].is_none() => found[index] = Some(contents),
            None if tag[0].is_ascii_lowercase() => {}
            None => return Err(SectionError::Unknown(tag)),
            Some(_) => return Err(SectionError::Malformed),
        }
    }
    Ok(found)
}

fn split_off<'a>(bytes: &mut &'a [u8]) -> Option<(Tag, &'a [u8])> {
    let (tag, rest) = bytes.split_first_chunk::<4>()?;
    let (len, rest) = rest.split_first_chunk()?;
    let contents;
    (contents, *bytes) = rest.split_at_checked(u64::from_be_bytes(*len).try_into().ok()?)?;
    tag.iter().all(|&byte| byte == b' ' || byte.is_ascii_alphanumeric()).then_some((*tag, contents))
}
