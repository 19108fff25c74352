//! Runs Cranelift on a region.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, Signature, types};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable, Flags};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use crate::exit::Exit;
use crate::lower::{Target, optimised};
use crate::options::Reports;
use crate::region::plan::Plan;
use crate::region::{Region, Tier};

/// A region to compile.
pub struct Job {
    /// The region.
    pub region: Region,
    /// The number that its exits return.
    pub number: u32,
    /// The machine that it is for.
    pub target: Target,
    /// Whether to make a trampoline too.
    pub wants_trampoline: bool,
}

/// A compiled region.
pub struct Product {
    /// Its code, which can be put anywhere.
    pub code: Vec<u8>,
    /// The guest addresses at which it can be entered.
    pub entries: Vec<u32>,
    /// Its side exits, by number.
    pub exits: Vec<Exit>,
    /// The way into regions from Rust, if that was asked for.
    pub trampoline: Option<Vec<u8>>,
}

/// The end of a [`Job`].
pub struct Done {
    /// The job's number.
    pub number: u32,
    /// The code, or why there is none.
    pub product: Result<Product, String>,
    /// How long it took.
    pub time: Duration,
}

/// Cranelift's settings for regions.
pub fn flags(verify: bool) -> Flags {
    let mut builder = settings::builder();
    for (name, value) in [
        // See the `optimise` module.
        ("opt_level", "none"),
        ("enable_verifier", if verify { "true" } else { "false" }),
        // Tail calls need it.
        ("preserve_frame_pointers", "true"),
        // For the fuel. As a value it lives so long that it is the first to be spilled.
        ("enable_pinned_reg", "true"),
        ("unwind_info", "false"),
    ] {
        builder.set(name, value).expect("Cranelift has this setting");
    }
    Flags::new(builder)
}

/// Cranelift, with buffers that are kept from one region to the next.
pub struct Compiler {
    isa: Result<OwnedTargetIsa, String>,
    context: Context,
    reports: Reports,
}

impl Compiler {
    /// A compiler for the host.
    pub fn new(verify: bool, reports: Reports) -> Compiler {
        let isa = if cfg!(all(
            target_endian = "little",
            target_pointer_width = "64",
            any(target_arch = "x86_64", target_arch = "aarch64")
        )) {
            let builder = cranelift_native::builder().map_err(str::to_owned);
            builder.and_then(|it| it.finish(flags(verify)).map_err(|error| error.to_string()))
        } else {
            Err("compiled code needs an x86-64 or AArch64 host".to_owned())
        };
        Compiler { isa, context: Context::new(), reports }
    }

    /// Does `job`. Whatever goes wrong, the interpreter can carry on.
    pub fn run(&mut self, mut job: Job) -> Done {
        let start = Instant::now();
        let product =
            catch_unwind(AssertUnwindSafe(|| self.product(&mut job))).unwrap_or_else(|_| {
                self.context = Context::new();
                Err("the compiler panicked".to_owned())
            });
        Done { number: job.number, product, time: start.elapsed() }
    }

    fn product(&mut self, job: &mut Job) -> Result<Product, String> {
        let isa = self.isa.clone()?;
        let trampoline = job.wants_trampoline.then(|| self.trampoline(&isa)).transpose()?;
        self.context.clear();
        self.context.set_disasm(self.reports.dump.is_some());
        let (host, function) = (isa.frontend_config(), &mut self.context.func);
        let plan = Plan::of(&mut job.region, &job.target);
        let exits = optimised::lower((&job.region, &plan), job.number, &job.target, host, function)
            .map_err(|error| error.to_string())?;
        let (code, nodes) = (self.emit(&isa)?, &job.region.nodes);
        self.reports.list(nodes, Tier::Optimised, || self.listing());
        let entries = plan.entries.iter().map(|&id| nodes[id].instruction.address).collect();
        Ok(Product { code, entries, exits, trampoline })
    }

    /// A C function that takes a guest address, a region's address and that of the fuel, and
    /// calls code until that exits.
    pub fn trampoline(&mut self, isa: &OwnedTargetIsa) -> Result<Vec<u8>, String> {
        self.context.clear();
        let callee = optimised::region_signature();
        let mut signature = Signature { call_conv: isa.default_call_conv(), ..callee.clone() };
        signature.params.extend([AbiParam::new(types::I64); 2]);
        signature.returns.truncate(1);
        self.context.func.signature = signature;

        let mut context = FunctionBuilderContext::new();
        let mut b = FunctionBuilder::new(&mut self.context.func, &mut context);
        let block = b.create_block();
        b.append_block_params_for_function_params(block);
        b.switch_to_block(block);
        let (parameters, callee) = (b.block_params(block).to_vec(), b.import_signature(callee));
        let callers = b.ins().get_pinned_reg(types::I64);
        let fuel = b.ins().load(types::I64, MemFlagsData::trusted(), parameters[2], 0);
        b.ins().set_pinned_reg(fuel);
        let (again, done) = (b.create_block(), b.create_block());
        let [code, pc] = [types::I64, types::I32].map(|ty| b.append_block_param(again, ty));
        b.ins().jump(again, &[parameters[1].into(), parameters[0].into()]);
        b.switch_to_block(again);
        let call = b.ins().call_indirect(callee, code, &[pc]);
        let [result, pc] = [0, 1].map(|index| b.inst_results(call)[index]);
        let is_exit = b.ins().band_imm_u(pc, 1);
        b.ins().brif(is_exit, done, &[], again, &[result.into(), pc.into()]);
        b.switch_to_block(done);
        let fuel = b.ins().get_pinned_reg(types::I64);
        b.ins().store(MemFlagsData::trusted(), fuel, parameters[2], 0);
        b.ins().set_pinned_reg(callers);
        b.ins().return_(&[result]);
        b.seal_all_blocks();
        b.finalize(isa.frontend_config());
        self.emit(isa)
    }

    fn emit(&mut self, isa: &OwnedTargetIsa) -> Result<Vec<u8>, String> {
        let compiled = self.context.compile(&**isa, &mut ControlPlane::default());
        let compiled = compiled.map_err(|error| format!("{:?}", error.inner))?;
        if !compiled.buffer.relocs().is_empty() {
            return Err("the code needs a library routine".to_owned());
        }
        Ok(compiled.code_buffer().to_vec())
    }

    fn listing(&self) -> String {
        let host = self.context.compiled_code().and_then(|compiled| compiled.vcode.as_deref());
        let (ir, host) = (self.context.func.display(), host.unwrap_or_default());
        format!("; Cranelift IR, optimised\n{ir}\n; Host code\n{host}")
    }
}
