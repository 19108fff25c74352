//! The PI/T's ports A and B, and their handshake pins.
//!
//! The pins work in pairs, H1 with H2 and H3 with H4. The first of a pair is the peripheral's
//! strobe and the second the chip's reply. The mode gives each pair a [`Role`].

use serde::{Deserialize, Serialize};

pub const A: usize = 0;
pub const B: usize = 1;

/// How long a pulsed reply lasts, and how long a reply rests after a strobe, in chip clocks.
const REPLY_CLOCKS: u64 = 4;
/// How long after data reaches the output pins the reply announces it.
const SETTLE_CLOCKS: u64 = 2;
const DMA_PULSE_CLOCKS: u64 = 3;

// Bits of PACR and PBCR.
const STATUS_MEANS_EMPTY: u8 = 0x01;
const STROBE_REQUESTS: u8 = 0x02;
const REPLY_REQUESTS: u8 = 0x04;

/// For each value of PSRR's low bits, H1 to H4 (as 0 to 3) from the most urgent down.
#[rustfmt::skip]
const PRIORITIES: [[u8; 4]; 8] = [
    [0, 1, 2, 3], [1, 0, 2, 3], [0, 1, 3, 2], [1, 0, 3, 2],
    [2, 3, 0, 1], [2, 3, 1, 0], [3, 2, 0, 1], [3, 2, 1, 0],
];

/// The ports that one transfer moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Lanes {
    One(usize),
    /// Port A is the high byte. An access to port B completes the transfer.
    Both,
}

impl Lanes {
    fn include(self, port: usize) -> bool {
        self == Lanes::Both || self == Lanes::One(port)
    }

    fn completed_by(self, port: usize) -> bool {
        self == Lanes::One(port) || self == Lanes::Both && port == B
    }
}

/// The job of a pair of handshake pins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    /// The strobe only records its edges.
    Status,
    /// The strobe latches input.
    Input(Lanes),
    /// The strobe acknowledges output.
    Output(Lanes),
}

/// The job of H2 or H4.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Reply {
    EdgeInput,
    Fixed { asserted: bool },
    Interlocked,
    Pulsed,
}

/// A double buffer between the CPU and the pins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Path {
    /// The older transfer comes first. Each holds a byte for port A and one for port B.
    latches: [[u8; 2]; 2],
    held: u8,
    /// When the reply says "there is room" or "there is data", until the next strobe.
    replies_at: Option<u64>,
    /// When the path last became ready for the CPU or a DMA controller.
    ready_at: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ports {
    pub service: u8,
    pub direction: [u8; 2],
    /// The levels that the outside world puts on the port pins.
    pub driven: [u8; 2],
    general: u8,
    control: [u8; 2],
    output: [u8; 2],
    /// The high byte of a 16-bit output, until the low byte is written.
    staged: u8,
    /// The levels that the outside world puts on H1 to H4.
    handshake_inputs: [bool; 4],
    /// The edges seen on H1 to H4, as in PSR.
    edges: u8,
    paths: [Path; 2],
}

impl Ports {
    /// Inputs that nothing drives are high.
    pub fn new() -> Ports {
        Ports {
            service: 0,
            direction: [0; 2],
            driven: [0xFF; 2],
            general: 0,
            control: [0; 2],
            output: [0; 2],
            staged: 0,
            handshake_inputs: [true; 4],
            edges: 0,
            paths: Default::default(),
        }
    }

    /// The data registers survive a reset.
    pub fn reset(&mut self) {
        let Ports { driven, output, handshake_inputs, .. } = *self;
        *self = Ports { driven, output, handshake_inputs, ..Ports::new() };
    }

    pub fn is_valid(&self) -> bool {
        self.paths.iter().all(|path| path.held <= 2)
    }

    pub fn general(&self) -> u8 {
        self.general
    }

    pub fn set_general(&mut self, value: u8, now: u64) {
        self.reconfigure(now, |ports| ports.general = value);
    }

    pub fn control(&self, pair: usize) -> u8 {
        self.control[pair]
    }

    pub fn set_control(&mut self, pair: usize, value: u8, now: u64) {
        self.reconfigure(now, |ports| ports.control[pair] = value);
    }

    /// The levels on a port's pins.
    pub fn pins(&self, port: usize) -> u8 {
        let outputs = self.outputs(port);
        self.output[port] & outputs | self.driven[port] & !outputs
    }

    pub fn read_data(&mut self, port: usize, now: u64) -> u8 {
        let Some((pair, lanes)) = self.path_of(port, Role::Input) else { return self.pins(port) };
        let outputs = if self.is_bidirectional(port) { 0 } else { self.direction[port] };
        let path = &mut self.paths[pair];
        let value = self.output[port] & outputs | path.latches[0][port] & !outputs;
        if lanes.completed_by(port) && path.held != 0 {
            path.held -= 1;
            if path.held != 0 {
                path.latches[0] = path.latches[1];
                (path.replies_at, path.ready_at) = (Some(now), Some(now));
            }
        }
        value
    }

    pub fn write_data(&mut self, port: usize, value: u8, now: u64) {
        let Some((pair, lanes)) = self.path_of(port, Role::Output) else {
            self.output[port] = value;
            return;
        };
        if !lanes.completed_by(port) {
            self.staged = value;
            return;
        }
        let data = [if lanes == Lanes::Both { self.staged } else { value }, value];
        if !self.is_enabled(pair) {
            return self.present(lanes, data);
        }
        let path = &mut self.paths[pair];
        if path.held == 0 {
            path.held = 1;
            path.replies_at = Some(now.saturating_add(SETTLE_CLOCKS));
            path.ready_at = Some(now);
            self.present(lanes, data);
        } else {
            (path.held, path.latches[1]) = (2, data);
        }
    }

    /// The level on H1 to H4, counted from 0.
    pub fn handshake_level(&self, pin: usize, now: u64) -> bool {
        let since = self.paths[pin / 2].replies_at.and_then(|start| now.checked_sub(start));
        let asserted = match self.reply(pin / 2) {
            _ if pin.is_multiple_of(2) => return self.handshake_inputs[pin],
            Reply::EdgeInput => return self.handshake_inputs[pin],
            Reply::Fixed { asserted } => asserted,
            Reply::Interlocked => since.is_some(),
            Reply::Pulsed => since.is_some_and(|clocks| clocks < REPLY_CLOCKS),
        };
        asserted == self.asserted_level(pin)
    }

    pub fn drive_handshake(&mut self, pin: usize, high: bool, now: u64) {
        let changes = std::mem::replace(&mut self.handshake_inputs[pin], high) != high;
        let pair = pin / 2;
        if !changes || high != self.asserted_level(pin) || !self.is_enabled(pair) {
            return;
        }
        self.edges |= 1 << pin & self.edge_inputs();
        if pin.is_multiple_of(2) {
            self.strobe(pair, now);
        }
    }

    /// PSR: the levels of H4 to H1, then their status bits.
    pub fn status(&self, now: u64) -> u8 {
        let levels = (0..4).map(|pin| u8::from(self.handshake_level(pin, now)) << pin);
        levels.sum::<u8>() << 4 | self.status_bits()
    }

    /// Writing 1 clears a bit that records an edge, but not one that describes a buffer.
    pub fn clear_status(&mut self, value: u8) {
        self.edges &= !value;
    }

    /// The most urgent of H1 to H4, counted from 0, that asks for an interrupt.
    pub fn interrupt_source(&self) -> Option<u8> {
        if !self.uses_pirq() {
            return None;
        }
        let allowed = (0..2).map(|pair| {
            let strobe = self.control[pair] & STROBE_REQUESTS != 0 && self.dma_pair() != Some(pair);
            let reply = self.control[pair] & REPLY_REQUESTS != 0;
            (u8::from(strobe) | u8::from(reply) << 1) << (2 * pair)
        });
        let pending = self.status_bits() & allowed.sum::<u8>();
        PRIORITIES[usize::from(self.service & 7)].into_iter().find(|pin| pending >> pin & 1 != 0)
    }

    /// Whether PC5 serves as PIRQ.
    pub fn uses_pirq(&self) -> bool {
        self.service & 0x08 != 0
    }

    /// Whether PC6 serves as PIACK.
    pub fn uses_piack(&self) -> bool {
        self.service & 0x10 != 0
    }

    /// The level of DMAREQ, which pulses low for each transfer, unless the pin is PC4.
    pub fn dma_request_level(&self, now: u64) -> Option<bool> {
        let pair = self.dma_pair()?;
        let since = self.paths[pair].ready_at.and_then(|start| now.checked_sub(start));
        let allowed = self.control[pair] & STROBE_REQUESTS != 0 && self.buffer_status(pair);
        Some(!(allowed && since.is_some_and(|clocks| clocks < DMA_PULSE_CLOCKS)))
    }

    fn dma_pair(&self) -> Option<usize> {
        (self.service & 0x40 != 0).then_some(usize::from(self.service >> 5 & 1))
    }

    fn mode(&self) -> u8 {
        self.general >> 6
    }

    fn is_enabled(&self, pair: usize) -> bool {
        self.general & 0x10 << pair != 0
    }

    fn asserted_level(&self, pin: usize) -> bool {
        self.general >> pin & 1 != 0
    }

    fn role(&self, pair: usize) -> Role {
        match (self.mode(), pair, self.control[pair] >> 6) {
            (0, _, 0b00) => Role::Input(Lanes::One(pair)),
            (0, _, 0b01) => Role::Output(Lanes::One(pair)),
            (0, ..) | (1, 0, _) => Role::Status,
            (1, _, 0b00 | 0b10) => Role::Input(Lanes::Both),
            (2, 0, _) => Role::Output(Lanes::One(B)),
            (2, ..) => Role::Input(Lanes::One(B)),
            (1, ..) | (_, 0, _) => Role::Output(Lanes::Both),
            _ => Role::Input(Lanes::Both),
        }
    }

    fn reply(&self, pair: usize) -> Reply {
        let field = self.control[pair] >> 3 & 7;
        let handshake = if field & 1 == 0 { Reply::Interlocked } else { Reply::Pulsed };
        match field {
            _ if self.mode() >= 2 => handshake,
            0..=3 => Reply::EdgeInput,
            6 | 7 if self.role(pair) != Role::Status => handshake,
            _ => Reply::Fixed { asserted: field & 1 != 0 },
        }
    }

    /// The pair that buffers `port` in one direction.
    fn path_of(&self, port: usize, direction: fn(Lanes) -> Role) -> Option<(usize, Lanes)> {
        let choices = (0..2).flat_map(|pair| [(pair, Lanes::One(port)), (pair, Lanes::Both)]);
        choices.into_iter().find(|&(pair, lanes)| self.role(pair) == direction(lanes))
    }

    fn is_bidirectional(&self, port: usize) -> bool {
        self.mode() == 3 || self.mode() == 2 && port == B
    }

    /// The pins of a port that the chip drives. It drives a two-way port while H1 is negated.
    fn outputs(&self, port: usize) -> u8 {
        match self.is_bidirectional(port) {
            true if self.handshake_inputs[0] == self.asserted_level(0) => 0x00,
            true => 0xFF,
            false => self.direction[port],
        }
    }

    /// The bits of PSR that record edges in this configuration.
    fn edge_inputs(&self) -> u8 {
        let pairs = (0..2).filter(|&pair| self.is_enabled(pair)).map(|pair| {
            let strobe = self.role(pair) == Role::Status;
            let reply = self.reply(pair) == Reply::EdgeInput;
            (u8::from(strobe) | u8::from(reply) << 1) << (2 * pair)
        });
        pairs.sum()
    }

    fn buffer_status(&self, pair: usize) -> bool {
        let held = self.paths[pair].held;
        match self.role(pair) {
            _ if !self.is_enabled(pair) => false,
            Role::Status => false,
            Role::Input(_) => held != 0,
            Role::Output(_) if self.control[pair] & STATUS_MEANS_EMPTY != 0 => held == 0,
            Role::Output(_) => held < 2,
        }
    }

    fn status_bits(&self) -> u8 {
        self.edges | u8::from(self.buffer_status(0)) | u8::from(self.buffer_status(1)) << 2
    }

    /// A path starts empty whenever it is enabled, disabled or given another role.
    fn reconfigure(&mut self, now: u64, change: impl FnOnce(&mut Ports)) {
        let before = *self;
        change(self);
        for pair in 0..2 {
            let (role, enabled) = (self.role(pair), self.is_enabled(pair));
            let reply_changes = self.reply(pair) != before.reply(pair);
            let path = &mut self.paths[pair];
            if (role, enabled) != (before.role(pair), before.is_enabled(pair)) {
                path.held = 0;
                path.replies_at = (enabled && matches!(role, Role::Input(_))).then_some(now);
                path.ready_at = Some(now);
            } else if reply_changes {
                path.replies_at = path.replies_at.and(Some(now));
            }
        }
        self.edges &= self.edge_inputs();
    }

    fn strobe(&mut self, pair: usize, now: u64) {
        let (role, pins) = (self.role(pair), [self.pins(A), self.pins(B)]);
        let path = &mut self.paths[pair];
        match role {
            Role::Input(_) if path.held < 2 => {
                path.latches[usize::from(path.held)] = pins;
                path.held += 1;
            }
            Role::Output(_) if path.held != 0 => path.held -= 1,
            _ => return,
        }
        // With one transfer held, an input has room left and an output has data left.
        path.replies_at = (path.held == 1).then_some(now.saturating_add(REPLY_CLOCKS));
        path.ready_at = Some(now);
        if let (Role::Output(lanes), 1, next) = (role, path.held, path.latches[1]) {
            self.present(lanes, next);
        }
    }

    fn present(&mut self, lanes: Lanes, data: [u8; 2]) {
        for port in [A, B].into_iter().filter(|&port| lanes.include(port)) {
            self.output[port] = data[port];
        }
    }
}
