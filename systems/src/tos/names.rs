//! Names of eight letters and three, for host files whose names may be anything.

use std::collections::HashSet;
use std::path::Path;

/// A name and an extension in upper case, padded with spaces, as on a disk.
pub type Short = [u8; 11];

/// Cuts `name` as TOS does. A `*` fills the rest of its part with `?`.
pub fn short(name: &str) -> Short {
    let (stem, extension) = match name {
        "." | ".." => (name, ""),
        _ => name.split_once('.').unwrap_or((name, "")),
    };
    let mut short = [b' '; 11];
    let (first, second) = short.split_at_mut(8);
    for (field, text) in [(first, stem), (second, extension)] {
        let text = text.bytes().map(|byte| byte.to_ascii_uppercase());
        field.iter_mut().zip(text).for_each(|(slot, byte)| *slot = byte);
        field.iter_mut().skip_while(|byte| **byte != b'*').for_each(|slot| *slot = b'?');
    }
    short
}

pub fn written(short: &Short) -> String {
    let [stem, extension] =
        [&short[..8], &short[8..]].map(|part| String::from_utf8_lossy(part.trim_ascii_end()));
    if extension.is_empty() { stem.into() } else { format!("{stem}.{extension}") }
}

pub fn matches(pattern: &Short, name: &Short) -> bool {
    pattern.iter().zip(name).all(|(wanted, byte)| *wanted == b'?' || wanted == byte)
}

fn is_allowed(character: char) -> bool {
    character.is_ascii_graphic() && !"\"*./:<>?\\|".contains(character)
}

fn fits(name: &str) -> bool {
    let is_plain = name.chars().filter(|&c| !is_allowed(c)).eq(name.contains('.').then_some('.'));
    is_plain && !name.starts_with('.') && written(&short(name)).eq_ignore_ascii_case(name)
}

/// Each entry of a folder with its short name, in the order of those. A name that does not fit,
/// or that differs from another only in case, becomes one like `LONGNA~1.TXT`.
pub fn listing(folder: &Path) -> Vec<(Short, String)> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<String> =
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort_by_cached_key(|name| (!fits(name), name.clone()));
    let (mut taken, mut last_number) = (HashSet::new(), std::collections::HashMap::new());
    let mut entry = |name: String| {
        let (stem, extension) =
            name.trim_start_matches('.').rsplit_once('.').unwrap_or((&name, ""));
        let [stem, extension] = [stem, extension].map(|part| part.replace(|c| !is_allowed(c), ""));
        let number: &mut u32 =
            last_number.entry(short(&format!("{stem:.6}.{extension}"))).or_default();
        let mut candidate = fits(&name).then(|| short(&name));
        loop {
            if let Some(free) = candidate.filter(|&short| taken.insert(short)) {
                return (free, name);
            }
            *number += 1;
            let room = 7usize.saturating_sub(number.to_string().len());
            candidate = Some(short(&format!("{stem:.room$}~{number}.{extension}")));
        }
    };
    let mut listing: Vec<_> = names.into_iter().take(1 << 20).map(&mut entry).collect();
    listing.sort();
    listing
}
