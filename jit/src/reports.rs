//! Tells profilers and people about new code. A report that cannot be written is no reason to stop
//! the guest.

use std::fmt::Write as _;
use std::fs::File;
use std::io::Write as _;
use std::path::Path;

use crate::options::Reports;
use crate::region::{Node, Tier};

fn name(root: u32, tier: Tier) -> String {
    format!("m68k_{root:08x}_{tier:?}").to_lowercase()
}

fn append(path: &Path, text: &str) {
    let file = File::options().create(true).append(true).open(path);
    _ = file.and_then(|mut file| file.write_all(text.as_bytes()));
}

impl Reports {
    /// Names `len` bytes of code at `address`, if that is wanted.
    pub(crate) fn name_code(&self, root: u32, tier: Tier, address: usize, len: usize) {
        if self.perf_map {
            let path = format!("/tmp/perf-{}.map", std::process::id());
            append(path.as_ref(), &format!("{address:x} {len:x} {}\n", name(root, tier)));
        }
    }

    /// Lists `nodes` and then the `rest` of their translation, if that is wanted.
    pub(crate) fn list(&self, nodes: &[Node], tier: Tier, rest: impl FnOnce() -> String) {
        let Some(folder) = &self.dump else { return };
        let mut text = "; Guest code: address, runs when compiled, instruction\n".to_owned();
        for node in nodes {
            let (it, note) = (&node.instruction, if node.inlined { " ; inlined" } else { "" });
            _ = writeln!(text, "{:08x} {:8}  {it}{note}", it.address, node.runs);
        }
        let path = folder.join(format!("{}.txt", name(nodes[0].instruction.address, tier)));
        append(&path, &format!("{text}\n{}\n", rest()));
    }
}
