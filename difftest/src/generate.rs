//! Makes cases.
//!
//! Compiling is dear and running is cheap. So a program is a short endless loop, and the host
//! feeds it new values between many slices. Each case first draws a [`Mix`] that leaves most
//! features out, since rare things only meet where the common ones do not crowd them.

mod address;
mod flow;
mod host;
mod idioms;
mod instruction;
mod layout;
mod patch;

use std::ops::Range;
use std::sync::Arc;

use lift68k_interp::instruction::{Mode, Opcode, Operation, Size};
use lift68k_interp::model::Isa;

use super::case::{Action, Case, Fill, Load, Start};
use super::dice::Dice;
use super::form::Catalog;
use super::program::{Cell, Expr, Label, Line, Program};
use super::tuning::Tuning;
use layout::Layout;

/// One case in this many takes the next forms in order, since chance is slow to reach the last few.
const SWEEP_EVERY: u64 = 6;
const SWEEP_FORMS: usize = 24;

/// A case before its labels are resolved.
#[derive(Clone)]
pub struct Draft {
    /// All that does not depend on labels.
    pub(super) case: Case,
    pub(super) program: Program,
    pub(super) entry: Label,
    pub(super) actions: Vec<Action<Expr>>,
    layout: Arc<Layout>,
    /// The bits that are flipped in each site of the spare bank.
    variation: u8,
}

impl Draft {
    /// Case number `index` of `seed`.
    pub fn generate(catalog: &Catalog, seed: u64, index: u64) -> Draft {
        let stream = Dice::new(Dice::new(seed).bits() ^ index).bits();
        let mut generator = Generator::new(catalog, Dice::new(stream));
        if index.is_multiple_of(SWEEP_EVERY) {
            let turn = seed.wrapping_add(index / SWEEP_EVERY).wrapping_mul(SWEEP_FORMS as u64);
            generator.plan_sweep((turn % catalog.forms.len() as u64) as usize);
        }
        generator.draft()
    }

    /// The case that `bytes` choose, for a coverage-guided fuzzer.
    pub fn from_bytes(catalog: &Catalog, bytes: &[u8]) -> Draft {
        Generator::new(catalog, Dice::from_tape(bytes)).draft()
    }

    /// The case itself.
    pub fn link(&self) -> Case {
        let labels = self.program.labels();
        let mut case = self.case.clone();
        case.start.pc = Expr::from(self.entry).resolve(&labels);
        case.actions = self.actions.iter().map(|a| a.map(|e| e.resolve(&labels))).collect();
        let offset = self.program.origin - self.layout.base;
        let bank = |backing, offset, variation| Load {
            backing,
            offset,
            words: self.program.words(&labels, variation),
        };
        case.code = self.program.instruction_runs();
        case.loads = vec![
            bank(layout::MAIN, offset, 0),
            bank(layout::SPARE, offset - layout::CODE, self.variation),
            self.layout.handlers(case.start.pc, case.start.ssp),
        ];
        case
    }
}

/// Adds one construct to the program.
type Construct<'a> = fn(&mut Generator<'a>);

/// What a case is made of. Chances are in percent.
struct Mix<'a> {
    constructs: Vec<(u32, Construct<'a>)>,
    /// The operations that the case dwells on, as indices into the catalog's families.
    favourites: Vec<usize>,
    /// That an address is one of the layout's hazards.
    hazard: u32,
    /// That an address is set up just before its use, not left to the pointer registers.
    aimed: u32,
    /// That a result or its flags are put where they cannot be lost.
    observed: u32,
    /// That a data register is loaded just before its use.
    reloaded: u32,
}

struct Generator<'a> {
    catalog: &'a Catalog,
    dice: Dice<'a>,
    isa: Isa,
    fpu: bool,
    layout: Layout,
    mix: Mix<'a>,
    program: Program,
    /// The data registers in a random order. The last two count loops.
    data: [u8; 8],
    /// A0 to A6 in a random order. The first four stay valid pointers, and the last is a frame.
    pointers: [u8; 7],
    /// How deeply constructs are nested here, and how many of them are loops.
    depth: u32,
    loops: usize,
    /// How many more instructions the program should get.
    room: i32,
    /// Subroutines that are called but not written yet, and those that are.
    wanted_routines: Vec<flow::Routine>,
    routines: Vec<Label>,
    /// Variables that are used but not placed yet.
    wanted_variables: Vec<Label>,
    /// Words of code whose low byte may be changed.
    sites: Vec<Label>,
    /// Where each construct starts.
    landmarks: Vec<Label>,
    slots: Vec<address::Slot>,
    /// The size and displacement that accesses to one place keep coming back to.
    last_access: (Size, u16),
    /// The forms that the program starts with, as indices into the catalog.
    sweep: Range<usize>,
    /// Whether the program changes its own code, which makes it dear to run.
    patches_itself: bool,
}

impl<'a> Generator<'a> {
    fn new(catalog: &'a Catalog, mut dice: Dice<'a>) -> Generator<'a> {
        let layout = Layout::new(catalog.model, &mut dice);
        let (mut data, mut pointers) = ([0, 1, 2, 3, 4, 5, 6, 7], [0, 1, 2, 3, 4, 5, 6]);
        dice.shuffle(&mut data);
        dice.shuffle(&mut pointers);
        // Often across the boundary between the two code pages.
        let start = if dice.percent(30) { 0x1000 - 2 * dice.below(100) } else { 0x100 };
        let program = Program { origin: layout.base + layout::CODE + start, ..Program::default() };
        Generator {
            catalog,
            isa: catalog.decoder.isa(),
            fpu: catalog.decoder.has_fpu() && dice.percent(90),
            mix: Generator::mix(catalog, &mut dice),
            room: if dice.percent(1) { 200 } else { dice.pick(&[4, 8, 12, 20, 30, 50]) },
            layout,
            program,
            data,
            pointers,
            depth: 0,
            loops: 0,
            wanted_routines: Vec::new(),
            routines: Vec::new(),
            wanted_variables: Vec::new(),
            sites: Vec::new(),
            landmarks: Vec::new(),
            slots: Vec::new(),
            last_access: (Size::Long, 0),
            sweep: 0..0,
            patches_itself: false,
            dice,
        }
    }

    fn mix(catalog: &Catalog, dice: &mut Dice) -> Mix<'a> {
        let optional: [(u32, Construct<'a>); _] = [
            (50, Self::compare_and_branch),
            (30, Self::diamond),
            (35, Self::counted_loop),
            (15, Self::block_loop),
            (12, Self::seldom_repeated),
            (8, Self::stray_branch),
            (35, Self::call),
            (15, Self::jump_table),
            (20, Self::stack_traffic),
            (20, Self::aliased_accesses),
            (10, Self::extreme_arithmetic),
            (15, Self::table_lookup),
            (15, Self::extended_arithmetic),
            (25, Self::site),
            (15, Self::self_patch),
            (10, Self::variable_beside_code),
            (20, Self::device_access),
            (10, Self::status_change),
            (10, Self::leaf_call),
            (10, Self::float_sequence),
        ];
        let mut constructs: Vec<(u32, Construct<'a>)> = vec![(12, Self::any_instruction)];
        for (chance, construct) in optional {
            if dice.percent(chance) {
                constructs.push((dice.pick(&[1, 3, 8]), construct));
            }
        }
        let families = catalog.families.len() as u32;
        Mix {
            constructs,
            favourites: (0..dice.below(4)).map(|_| dice.below(families) as usize).collect(),
            hazard: dice.pick(&[0, 0, 3, 10, 30]),
            aimed: dice.pick(&[0, 20, 50, 90]),
            observed: dice.pick(&[10, 40, 80]),
            reloaded: dice.pick(&[0, 20, 60]),
        }
    }

    fn plan_sweep(&mut self, first_form: usize) {
        self.sweep = first_form..first_form + SWEEP_FORMS;
        self.fpu = self.catalog.decoder.has_fpu();
        (self.mix.hazard, self.mix.aimed, self.room) = (0, 50, 0);
    }

    fn draft(mut self) -> Draft {
        let entry = self.here();
        self.landmarks.push(entry);
        for form in self.sweep.clone() {
            let word = self.dice.pick(&self.catalog.forms[form % self.catalog.forms.len()].1);
            self.instruction_or_flow(self.catalog.decoder.opcode(word));
        }
        while self.room > 0 {
            self.construct();
        }
        self.branch(Operation::Bra, entry);
        while let Some(routine) = self.wanted_routines.pop() {
            self.routine(routine);
        }
        while !self.wanted_variables.is_empty() {
            self.variable_after_return();
        }
        self.program.widen_branches();

        let (dice, layout) = (&mut self.dice, &self.layout);
        let start = Start {
            data: std::array::from_fn(|_| dice.value()),
            address: std::array::from_fn(|_| layout.data(dice)),
            usp: layout.stack(0, dice),
            msp: layout.stack(1, dice),
            ssp: layout.stack(2, dice),
            sr: dice.pick(&[0, 0x2000, 0x2000, 0x2700, 0x3000]) | dice.word() & 0x1F,
            pc: 0,
        };
        let data = layout.base + layout::DATA;
        let case = Case {
            model: self.catalog.model,
            fpu: self.fpu,
            tuning: Tuning::draw(dice),
            backings: layout::BACKING_SIZES.to_vec(),
            fill: Some(Fill { seed: dice.bits(), pointers: data..data + layout::DATA_SIZE }),
            map: layout.map.clone(),
            banks: vec![layout.code_bank(false), layout.code_bank(true)],
            loads: Vec::new(),
            code: Vec::new(),
            start,
            raise_every: dice.pick(&[0, 0, 1, 3, 7]),
            actions: Vec::new(),
        };
        let actions = self.actions(entry, &case);
        let variation = self.dice.pick(&[0, 0x5A]);
        Draft { case, program: self.program, entry, actions, layout: self.layout.into(), variation }
    }

    fn construct(&mut self) {
        let landmark = self.here();
        self.landmarks.push(landmark);
        if self.depth > 2 || self.room < 0 {
            return self.simple_instruction();
        }
        self.depth += 1;
        self.dice.weighted(&self.mix.constructs)(self);
        self.depth -= 1;
    }

    /// Up to `most` constructs.
    fn body(&mut self, most: u32) {
        for _ in 0..=self.dice.below(most) {
            self.construct();
        }
    }

    fn label(&mut self) -> Label {
        self.program.new_label()
    }

    fn place(&mut self, label: Label) {
        self.program.lines.push(Line { cells: vec![Cell::Mark(label)], is_data: false });
    }

    fn here(&mut self) -> Label {
        let label = self.label();
        self.place(label);
        label
    }

    fn line(&mut self, cells: Vec<Cell>) {
        self.room -= 1;
        self.program.lines.push(Line { cells, is_data: false });
    }

    fn data_line(&mut self, cells: Vec<Cell>) {
        self.program.lines.push(Line { cells, is_data: true });
    }

    fn first_word(&self, operation: Operation, size: Size, src: Mode, dst: Mode) -> u16 {
        let opcode = Opcode { operation, size, src, dst };
        self.catalog.word(opcode).unwrap_or_else(|| panic!("the model has no {opcode:?}"))
    }

    /// Adds an instruction whose extension words are `rest`.
    fn emit(&mut self, operation: Operation, size: Size, src: Mode, dst: Mode, rest: &[Cell]) {
        let first = Cell::word(self.first_word(operation, size, src, dst));
        self.line([&[first], rest].concat());
    }

    /// Adds an instruction that has no operands.
    fn emit_bare(&mut self, operation: Operation) {
        self.emit(operation, Size::Word, Mode::None, Mode::None, &[]);
    }

    /// A data register that is seldom a loop's counter. The first few are favoured, so that
    /// instructions depend on one another.
    fn data_register(&mut self) -> u8 {
        let choices = self.dice.weighted(&[(50, 3), (48, 6), (2, 8)]);
        self.dice.pick(&self.data[..choices])
    }

    /// An address register that probably holds a valid pointer.
    fn pointer_register(&mut self) -> u8 {
        if self.dice.percent(12) { 7 } else { self.dice.pick(&self.pointers[..4]) }
    }

    /// An address register that may be given any value.
    fn scratch_register(&mut self) -> u8 {
        self.dice.pick(&self.pointers[4..6])
    }

    fn size(&mut self) -> Size {
        self.dice.pick(&[Size::Byte, Size::Word, Size::Long])
    }
}

const SP: Mode = Mode::Address(7);
const PUSH: Mode = Mode::PreDecrement(7);
const POP: Mode = Mode::PostIncrement(7);

/// The cell of an immediate operand.
fn immediate(size: Size, value: u32) -> Cell {
    match size {
        Size::Long => Cell::Long(value.into()),
        _ => Cell::word((value & size.mask()) as u16),
    }
}
