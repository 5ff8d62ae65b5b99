//! Cranelift itself, the memory that code goes into, and the map from addresses back to origins.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use cranelift_codegen::ir::{AbiParam, Signature, types};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{Context, control::ControlPlane};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{BranchProtection, JITBuilder, JITMemoryKind, JITMemoryProvider, JITModule};
use cranelift_module::{FuncId, Module, ModuleError, ModuleReloc, ModuleResult};
use memmap2::{MmapMut, MmapOptions};
use target_lexicon::Architecture;
use wasmtime_internal_jit_icache_coherence as coherence;

use super::placement::{self, WINDOW};
use super::stubs::Stubs;
use crate::compiler::Dump;
use crate::engine::Settings;

const CODE_BYTES: usize = 1 << 30;

/// One region that functions are packed into. It stays writable, since other threads may be running code in the very
/// page that is being added to.
struct CodeMemory {
    region: MmapMut,
    used: usize,
    published: usize,
    /// Where in its window the next function starts.
    offset: Arc<AtomicUsize>,
}

impl CodeMemory {
    fn new(offset: Arc<AtomicUsize>) -> io::Result<Self> {
        let region = MmapOptions::new().len(CODE_BYTES).no_reserve_swap().map_anon()?;
        // SAFETY: the range is exactly this mapping.
        let refused = unsafe {
            libc::mprotect(region.as_ptr() as *mut _, CODE_BYTES, libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC)
        };
        if refused != 0 { Err(io::Error::last_os_error()) } else { Ok(Self { region, used: 0, published: 0, offset }) }
    }
}

impl JITMemoryProvider for CodeMemory {
    fn allocate(&mut self, size: usize, align: u64, _: JITMemoryKind) -> io::Result<*mut u8> {
        let start = self.used.next_multiple_of(WINDOW.max(align as usize)) + self.offset.swap(0, Relaxed);
        self.used = start + size;
        self.region.get_mut(start..self.used).map(<[u8]>::as_mut_ptr).ok_or(io::ErrorKind::OutOfMemory.into())
    }

    unsafe fn free_memory(&mut self) {}

    /// On AArch64, instruction caches do not follow stores, and other cores must discard what they have prefetched.
    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        let fresh = &self.region[std::mem::replace(&mut self.published, self.used)..self.used];
        // SAFETY: the range lies within the region.
        let cleared = unsafe { coherence::clear_cache(fresh.as_ptr().cast(), fresh.len()) };
        cleared
            .and_then(|()| coherence::pipeline_flush_mt())
            .map_err(|error| ModuleError::Allocation { err: io::Error::other(error.to_string()) })
    }
}

struct CompiledFunction {
    addresses: Range<usize>,
    first_origin: u32,
    /// Offsets in the code, each with its origin.
    origins: Vec<(Range<u32>, u32)>,
}

/// In order of address. Stubs are not in it.
#[derive(Default)]
pub(crate) struct CodeMap(Vec<CompiledFunction>);

impl CodeMap {
    /// The first origin of the function at `address`, and that of the very instruction if it has one.
    pub fn find(&self, address: usize) -> Option<(u32, Option<u32>)> {
        let function = self.0.get(self.0.partition_point(|function| function.addresses.end <= address))?;
        let offset = address.checked_sub(function.addresses.start)? as u32;
        let before = function.origins.partition_point(|(range, _)| range.start <= offset);
        Some((function.first_origin, before.checked_sub(1).map(|index| function.origins[index].1)))
    }
}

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
    pub(super) context: Context,
    pub(super) builder_context: FunctionBuilderContext,
    pub(super) stubs: Stubs,
    pub code_map: CodeMap,
    offset: Arc<AtomicUsize>,
    /// Found out when first needed, for asking the processor is slow in a virtual machine.
    shifts_code: Option<bool>,
    dumps: Vec<Dump>,
    perf_map: Option<std::fs::File>,
}

// SAFETY: the module is not `Send` only for its raw pointers into code memory, which belong to no thread.
unsafe impl Send for Backend {}

fn isa(effort: Effort, verifies: bool) -> OwnedTargetIsa {
    let mut flags = settings::builder();
    let chosen = [
        // The IR has done what the mid-end would, which moreover recomputes `x + 1` inside loops that do not change `x`.
        ("opt_level", "none"),
        ("regalloc_algorithm", if effort == Effort::Full { "backtracking" } else { "single_pass" }),
        ("enable_verifier", if verifies { "true" } else { "false" }),
        ("enable_pinned_reg", "true"),
        ("preserve_frame_pointers", "true"),
        ("unwind_info", "false"),
        ("machine_code_cfg_info", if effort == Effort::Full { "true" } else { "false" }),
    ];
    chosen.iter().for_each(|(name, value)| flags.set(name, value).expect("a setting that Cranelift has"));
    let isa = cranelift_native::builder().ok().and_then(|builder| builder.finish(settings::Flags::new(flags)).ok());
    isa.unwrap_or_else(|| tycoon_runtime::console::fatal("this processor is not supported"))
}

impl Backend {
    pub fn new(settings: &Settings) -> Self {
        let isas = [Effort::Quick, Effort::Full].map(|effort| isa(effort, settings.verifies));
        let offset = Arc::default();
        let memory = CodeMemory::new(Arc::clone(&offset));
        let memory = memory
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
            builder_context: FunctionBuilderContext::new(),
            stubs: Stubs::default(),
            code_map: CodeMap::default(),
            offset,
            shifts_code: None,
            dumps: settings.dumps.clone(),
            perf_map: perf_map.flatten(),
        }
    }

    pub(super) fn frontend_config(&self) -> cranelift_codegen::isa::TargetFrontendConfig {
        self.isas[1].frontend_config()
    }

    /// Whether stores can become visible to other threads out of order.
    pub(super) fn is_weakly_ordered(&self) -> bool {
        self.isas[1].triple().architecture != Architecture::X86_64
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

    /// Compiles the function in `context`. `first_origin` is none for a stub.
    pub(super) fn finish(&mut self, id: FuncId, effort: Effort, name: &str, first_origin: Option<u32>) -> Range<usize> {
        let dumps = |stage| first_origin.is_some() && self.dumps.contains(&stage);
        if dumps(Dump::Clif) {
            eprintln!("; {name}\n{}", self.context.func.display());
        }
        self.context.set_disasm(dumps(Dump::Assembly));
        if let Err(error) = self.context.compile(&*self.isas[effort as usize], &mut ControlPlane::default()) {
            panic!("Cranelift refused {name}: {:?}", error.inner);
        }
        let code = self.context.compiled_code().expect("just compiled");
        code.vcode.iter().for_each(|assembly| eprintln!("; {name}\n{assembly}"));
        if effort == Effort::Full && *self.shifts_code.get_or_insert_with(placement::is_worthwhile) {
            self.offset.store(placement::best_offset(code), Relaxed);
        }
        let relocations: Vec<_> =
            code.buffer.relocs().iter().map(|it| ModuleReloc::from_mach_reloc(it, &self.context.func, id)).collect();
        let placed =
            self.module.define_function_bytes(id, code.buffer.alignment.into(), code.code_buffer(), &relocations);
        if let Some(error) = placed.err().or_else(|| self.module.finalize_definitions().err()) {
            tycoon_runtime::console::fatal(&format!("no room for compiled code: {error}"));
        }
        let start = self.module.get_finalized_function(id) as usize;
        let addresses = start..start + code.code_buffer().len();
        if let Some(first_origin) = first_origin {
            let located = code.buffer.get_srclocs_sorted().iter().filter(|it| !it.loc.is_default());
            let origins = located.map(|it| (it.start..it.end, it.loc.bits())).collect();
            self.code_map.0.push(CompiledFunction { addresses: addresses.clone(), first_origin, origins });
        }
        if let Some(file) = &mut self.perf_map {
            let _ = file.write_all(format!("{start:x} {:x} {name}\n", addresses.len()).as_bytes());
        }
        self.context.clear();
        addresses
    }
}
