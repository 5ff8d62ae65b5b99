//! Cranelift itself: from its IR to code that is ready to run.

use std::io::Write;
use std::ops::Range;

use cranelift_codegen::Context;
use cranelift_codegen::ir::{AbiParam, Function, Signature, types};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module};
use target_lexicon::Architecture;

use super::assembly::{Assembly, Heading, Job};
use super::code_map::CodeMap;
use super::code_memory::CodeMemory;
use super::stubs::Stubs;
use crate::records::Helper;
use crate::settings::{Dump, Settings};

/// How hard Cranelift tries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    Quick,
    Full,
}

pub(crate) struct Backend {
    module: JITModule,
    /// By [`Effort`].
    isas: [OwnedTargetIsa; 2],
    context: Context,
    pub(super) stubs: Stubs,
    pub code_map: CodeMap,
    helpers: fn(Helper) -> usize,
    dumps: Vec<Dump>,
    perf_map: Option<std::fs::File>,
}

// SAFETY: the module is not `Send` only for its raw pointers into code memory, which belong to no thread.
unsafe impl Send for Backend {}

fn isa(effort: Effort) -> OwnedTargetIsa {
    let mut flags = settings::builder();
    let chosen = [
        // The IR has done what the mid-end would, which moreover recomputes `x + 1` inside loops that do not change `x`.
        ("opt_level", "none"),
        ("regalloc_algorithm", if effort == Effort::Full { "backtracking" } else { "single_pass" }),
        ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
        ("enable_pinned_reg", "true"),
        ("preserve_frame_pointers", "true"),
        ("unwind_info", "false"),
    ];
    chosen.iter().for_each(|(name, value)| flags.set(name, value).expect("a setting that Cranelift has"));
    let isa = cranelift_native::builder().ok().and_then(|builder| builder.finish(settings::Flags::new(flags)).ok());
    isa.unwrap_or_else(|| tycoon_runtime::console::fatal("this processor is not supported"))
}

impl Backend {
    pub fn new(settings: &Settings, helpers: fn(Helper) -> usize) -> Self {
        let isas = [Effort::Quick, Effort::Full].map(isa);
        let memory = CodeMemory::new()
            .unwrap_or_else(|error| tycoon_runtime::console::fatal(&format!("cannot map executable memory: {error}")));
        let mut builder = JITBuilder::with_isa(isas[1].clone(), cranelift_module::default_libcall_names());
        builder.memory_provider(Box::new(memory));
        // The place and the format are fixed by `perf`.
        let perf_map = settings
            .writes_perf_map
            .then(|| std::fs::File::create(format!("/tmp/perf-{}.map", std::process::id())).ok());
        Self {
            module: JITModule::new(builder),
            isas,
            context: Context::new(),
            stubs: Stubs::default(),
            code_map: CodeMap::default(),
            helpers,
            dumps: settings.dumps.clone(),
            perf_map: perf_map.flatten(),
        }
    }

    pub(super) fn frontend_config(&self) -> cranelift_codegen::isa::TargetFrontendConfig {
        self.isas[1].frontend_config()
    }

    pub(super) fn helper_address(&self, helper: Helper) -> usize {
        (self.helpers)(helper)
    }

    fn is_x86_64(&self) -> bool {
        self.isas[1].triple().architecture == Architecture::X86_64
    }

    /// Whether stores can become visible to other threads out of order.
    pub(super) fn is_weakly_ordered(&self) -> bool {
        !self.is_x86_64()
    }

    /// Of a Rust function that takes and answers words.
    pub(super) fn helper_signature(&self, parameters: usize) -> Signature {
        let word = AbiParam::new(types::I64);
        Signature { params: vec![word; parameters], returns: vec![word], call_conv: self.c_convention() }
    }

    pub(super) fn c_convention(&self) -> CallConv {
        self.isas[1].default_call_conv()
    }

    pub(super) fn declare(&mut self, signature: &Signature) -> FuncId {
        self.module.declare_anonymous_function(signature).expect("an anonymous function clashes with none")
    }

    pub(super) fn job(&self, heading: Heading, body: Function, effort: Effort) -> Job {
        let dumps = |stage| heading.first_origin.is_some() && self.dumps.contains(&stage);
        if dumps(Dump::Clif) {
            eprintln!("; {}\n{}", heading.name, body.display());
        }
        let (polishes, shows_assembly) = (effort == Effort::Full && self.is_x86_64(), dumps(Dump::Assembly));
        Job { heading, body, isa: self.isas[effort as usize].clone(), polishes, shows_assembly }
    }

    pub fn assemble(&mut self, job: Job) -> Assembly {
        job.run(&mut self.context)
    }

    pub fn install(&mut self, assembly: Assembly) -> Range<usize> {
        let Assembly { heading: Heading { id, name, first_origin }, bytes, alignment, relocations, labels } = assembly;
        let placed = self.module.define_function_bytes(id, alignment.into(), &bytes, &relocations);
        if let Some(error) = placed.err().or_else(|| self.module.finalize_definitions().err()) {
            tycoon_runtime::console::fatal(&format!("no room for compiled code: {error}"));
        }
        let start = self.module.get_finalized_function(id) as usize;
        let addresses = start..start + bytes.len();
        if let Some(first_origin) = first_origin {
            let origins = labels.into_iter().map(|(start, label)| (start, label.origin)).collect();
            self.code_map.add(addresses.clone(), first_origin, origins);
        }
        if let Some(file) = &mut self.perf_map {
            let _ = file.write_all(format!("{start:x} {:x} {name}\n", addresses.len()).as_bytes());
        }
        addresses
    }
}
