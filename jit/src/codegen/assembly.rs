//! Cranelift's share of a compilation. It needs nothing of the program, so another thread can do it.

use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::{Context, control::ControlPlane, ir as clif};
use cranelift_module::{FuncId, ModuleReloc};

use super::code_map::Label;
use crate::polish::polish;

/// As much as the program's own thread has for it.
const STACK_BYTES: usize = 256 << 20;

/// What is known of a function before it has code.
pub(super) struct Heading {
    pub id: FuncId,
    pub name: String,
    /// None for a stub.
    pub first_origin: Option<u32>,
}

pub(crate) struct Job {
    pub(super) heading: Heading,
    pub(super) body: clif::Function,
    pub(super) isa: OwnedTargetIsa,
    pub(super) polishes: bool,
    pub(super) shows_assembly: bool,
}

/// Machine code that has no address yet.
pub(crate) struct Assembly {
    pub(super) heading: Heading,
    pub(super) bytes: Vec<u8>,
    pub(super) alignment: u32,
    pub(super) relocations: Vec<ModuleReloc>,
    pub(super) labels: Vec<(u32, Label)>,
}

impl Job {
    /// `context` only saves allocations.
    pub(super) fn run(self, context: &mut Context) -> Assembly {
        let Self { heading, body, isa, polishes, shows_assembly } = self;
        let name = &heading.name;
        context.clear();
        context.func = body;
        context.set_disasm(shows_assembly);
        if let Err(error) = context.compile(&*isa, &mut ControlPlane::default()) {
            panic!("Cranelift refused {name}: {:?}", error.inner);
        }
        let code = context.compiled_code().expect("just compiled");
        code.vcode.iter().for_each(|assembly| eprintln!("; {name}\n{assembly}"));
        let mut relocations: Vec<_> =
            code.buffer.relocs().iter().map(|it| ModuleReloc::from_mach_reloc(it, &context.func, heading.id)).collect();
        let located = code.buffer.get_srclocs_sorted().iter().filter(|it| !it.loc.is_default());
        let mut labels: Vec<_> = located.map(|it| (it.start, Label::unpack(it.loc))).collect();
        let callee = |offset| labels[..labels.partition_point(|&(start, _)| start <= offset)].last()?.1.callee;
        let fields: Vec<_> = relocations.iter().map(|relocation| relocation.offset).collect();
        let polished = polishes.then(|| polish(code.code_buffer(), &fields, callee)).flatten();
        debug_assert!(polished.is_some() || !polishes, "{name} is not understood");
        if let Some(polished) = &polished {
            relocations.iter_mut().for_each(|relocation| relocation.offset = polished.field(relocation.offset));
            labels.iter_mut().for_each(|(start, _)| *start = polished.boundary(*start));
        }
        let bytes = polished.map_or_else(|| code.code_buffer().to_vec(), |polished| polished.code);
        Assembly { heading, bytes, alignment: code.buffer.alignment, relocations, labels }
    }
}

/// A thread that runs jobs in turn. It ends when this is dropped.
pub(crate) struct Assistant(Sender<(Job, SyncSender<Assembly>)>);

impl Assistant {
    /// None if there is no thread, or no core for it.
    pub fn hire() -> Option<Self> {
        std::thread::available_parallelism().ok().filter(|cores| cores.get() > 1)?;
        let (assistant, jobs) = channel::<(Job, SyncSender<Assembly>)>();
        let work = move || {
            let mut context = Context::new();
            jobs.iter().for_each(|(job, outcome)| _ = outcome.send(job.run(&mut context)));
        };
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work).ok().map(|_| Self(assistant))
    }

    pub fn start(&self, job: Job) -> Receiver<Assembly> {
        let (outcome, coming) = sync_channel(1);
        self.0.send((job, outcome)).expect("the assistant stays until it is dropped");
        coming
    }
}
