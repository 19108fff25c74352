//! The board's flags.

use std::path::PathBuf;

#[derive(Clone, Default, PartialEq, Eq, clap::Args)]
#[command(next_help_heading = "The Educational Computer Board")]
pub struct BoardOptions {
    /// Press ABORT this many cycles after the program starts. It may be given more than once.
    /// On a terminal, Ctrl-T presses it
    #[arg(long, value_name = "CYCLE")]
    pub abort_at: Vec<u64>,
    /// Run no faster than the board's 4 MHz, or EASy68K's 16 MHz. On the virt machine, follow
    /// the host's clock
    #[arg(long)]
    pub realtime: bool,
    /// Add RAM from $020000 up, such as 512K or 8M
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub ram: Option<u64>,
    /// Put RAM at $008000 to $01FFFF too, around the devices. Our ROM moves to $FF8000
    #[arg(long)]
    pub low_ram: bool,
    /// Print each instruction and exception with its cycle, on standard error
    #[arg(long)]
    pub trace: bool,
    /// Boot this ROM (a 16 KiB binary or S-records) in place of our monitor
    #[arg(long, value_name = "FILE")]
    pub rom: Option<PathBuf>,
    /// Add a ROM: records, or a binary, which goes at ADDRESS [default: 0xC000]. For this and for
    /// --rom, EVEN,ODD is a pair of chips
    #[arg(long, value_name = "FILE[@ADDRESS]")]
    pub extra_rom: Vec<PathBuf>,
    /// Start at this address or label, and not at the program's own entry point
    #[arg(long, value_name = "ADDRESS")]
    pub start: Option<String>,
    /// Load a raw binary at this address and start it there, such as 0x1000
    #[arg(long, value_name = "ADDRESS", value_parser = parse_address)]
    pub load_address: Option<u32>,
    /// Give the serial ports this speed [default: a character takes no time to send]
    #[arg(long, value_name = "RATE", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub baud: Option<u32>,
    /// Send this file to the second serial port, as the host computer would
    #[arg(long, value_name = "FILE")]
    pub host_in: Option<PathBuf>,
    /// Write what the second serial port sends to this file
    #[arg(long, value_name = "FILE")]
    pub host_out: Option<PathBuf>,
}

impl BoardOptions {
    /// Whether a flag is given that no other system takes.
    pub fn needs_board(&self) -> bool {
        let BoardOptions { realtime, trace, load_address, ref start, .. } = *self;
        *self
            != BoardOptions {
                realtime,
                trace,
                load_address,
                start: start.clone(),
                ..Default::default()
            }
    }
}

/// A decimal number, or a hexadecimal one after `0x` or `$`.
fn parse_number(text: &str) -> Option<u64> {
    match ["0x", "0X", "$"].into_iter().find_map(|prefix| text.strip_prefix(prefix)) {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    }
}

pub fn parse_address(text: &str) -> Result<u32, &'static str> {
    let address = parse_number(text).and_then(|number| number.try_into().ok());
    address.ok_or("expected a 32-bit address, in decimal or in hexadecimal after 0x or $")
}

pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    let scaled = || {
        let upper = text.to_ascii_uppercase();
        let (number, unit) = upper.split_at(upper.find(|c: char| !c.is_ascii_digit())?);
        let shift = match unit.trim_start() {
            "B" => 0,
            "K" | "KB" | "KIB" => 10,
            "M" | "MB" | "MIB" => 20,
            "G" | "GB" | "GIB" => 30,
            _ => return None,
        };
        number.parse::<u64>().ok()?.checked_mul(1 << shift)
    };
    parse_number(text)
        .or_else(scaled)
        .ok_or("expected a number of bytes, such as 65536, 512K or 8M")
}
