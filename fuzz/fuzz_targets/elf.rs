//! The ELF reader, with all that the loaders and the disassembler ask of it.

#![no_main]

use lift68k_interp::decode::Decoder;
use lift68k_interp::disassemble::Statement;
use lift68k_runtime::Model;
use lift68k_systems::loader::elf::Elf;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    _ = Elf::parse(file);
    let Ok(elf) = Elf::parse_any(file) else { return };
    _ = (elf.interpreter(), elf.program_header_table(), elf.section_addresses());
    let symbols = elf.symbols();
    let decoder = Decoder::new(elf.model().unwrap_or(Model::M68020), true);
    for code in elf.code().unwrap_or_default() {
        if let Ok(instruction) = decoder.instruction_in(code.address, code.data) {
            Statement::new(&instruction).with_symbols(|address| symbols.containing(address));
        }
    }
});
