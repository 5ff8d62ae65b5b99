//! The stages of one compilation, with their dumps and their timing.

use std::sync::Arc;
use std::time::Instant;

use tycoon_ir::{self as ir, Entry, Options, Tier};
use tycoon_runtime::Thread;

use super::Compiler;
use crate::codegen::{self, Assembly, Convention, Job};
use crate::draft::Draft;
use crate::records::Lineage;
use crate::settings::Dump;

/// After this many recompilations, code no longer leaves just to learn more.
const MAX_OBSERVATIONS: u32 = 12;

pub(crate) enum Made {
    Code(usize),
    Draft(Arc<Draft>),
}

impl Made {
    pub fn code(&self) -> Option<usize> {
        if let Self::Code(code) = *self { Some(code) } else { None }
    }
}

impl Compiler {
    fn options(&self, lineage: &Lineage) -> Options {
        Options {
            tier: lineage.tier,
            trusts_sealed_types: self.settings.trusts_sealed_types,
            polls_everywhere: self.shop.assumptions.needs_polls,
            can_save: self.shop.assumptions.can_save,
            may_observe: lineage.generation + lineage.exits < MAX_OBSERVATIONS,
            verifies: self.settings.verifies,
        }
    }

    fn entry_name(&self, entry: &Entry) -> String {
        let program = &self.shop.linker.program;
        match entry {
            Entry::Call(target) => program.function_name(target.function),
            Entry::Resume(suspension, _) | Entry::Raise(suspension, _) => {
                format!(
                    "{} (continued)",
                    suspension.frames.first().map(|it| program.function_name(it.function)).unwrap_or_default()
                )
            }
        }
    }

    pub fn dump_source(&mut self, function: ir::FunctionId) {
        if self.settings.dumps.contains(&Dump::Ir) {
            let (source, name) =
                (self.shop.linker.program.source(function), self.shop.linker.program.function_name(function));
            eprintln!("; {name}\n{}", ir::display(&source.body, &mut *self.shop.linker.program));
            for inst in source.insts() {
                if let ir::Op::Closure { literal, .. } = inst.op {
                    self.dump_source(literal);
                }
            }
        }
    }

    pub(super) fn optimise(&mut self, entry: &Entry, lineage: &Lineage) -> ir::Function {
        let (started, options) = (Instant::now(), self.options(lineage));
        if let Entry::Call(target) = entry {
            self.dump_source(target.function);
        }
        let (program, feedback) = self.shop.advisers();
        let function = ir::optimise(program, feedback, &mut self.epoch.memory, options, entry);
        if self.settings.dumps.contains(&Dump::Optimised) {
            let (name, tier) = (self.entry_name(entry), if options.tier == Tier::Hot { "" } else { " (first tier)" });
            eprintln!("; {name}{tier}\n{}", ir::display(&function, &mut *self.shop.linker.program));
        }
        self.stats.functions += 1;
        self.stats.hot_functions += u32::from(options.tier == Tier::Hot);
        self.stats.optimising += started.elapsed();
        function
    }

    pub(super) fn translate(
        &mut self,
        thread: &Thread,
        function: &ir::Function,
        entry: &Entry,
        convention: Convention,
        lineage: Lineage,
    ) -> Job {
        let (started, name) = (Instant::now(), self.entry_name(entry));
        let job = codegen::translate(&mut self.shop, thread, function, convention, lineage, name);
        self.stats.generating += started.elapsed();
        job
    }

    /// The program has been waiting for it since `started`.
    pub(super) fn install(&mut self, assembly: Assembly, started: Instant) -> usize {
        let code = self.shop.backend().install(assembly);
        self.stats.native_functions += 1;
        self.stats.code_bytes += code.len();
        self.stats.generating += started.elapsed();
        code.start
    }

    pub(super) fn generate(
        &mut self,
        thread: &Thread,
        function: &ir::Function,
        entry: &Entry,
        convention: Convention,
        lineage: Lineage,
    ) -> usize {
        let (job, started) = (self.translate(thread, function, entry, convention, lineage), Instant::now());
        let assembly = self.shop.backend().assemble(job);
        self.install(assembly, started)
    }

    pub(super) fn compile(
        &mut self,
        thread: &Thread,
        entry: &Entry,
        convention: Convention,
        lineage: Lineage,
    ) -> usize {
        let function = self.optimise(entry, &lineage);
        self.generate(thread, &function, entry, convention, lineage)
    }

    /// Puts off generating code, where that is likely to pay.
    pub(super) fn draft(&mut self, thread: &Thread, entry: &Entry, convention: Convention, lineage: Lineage) -> Made {
        let function = self.optimise(entry, &lineage);
        // A loop of the program's own is likely to outlast a draft, and leaving one midway means optimising twice.
        let is_library = self.shop.linker.program.source(function.origins[0].function).traits.library;
        if lineage.tier == Tier::First
            && (is_library || !function.insts().any(|inst| matches!(inst.op, ir::Op::Round { .. })))
            && self.shop.assumptions.allow_drafts()
            && !self.settings.shows_code()
            && Draft::is_possible(&self.shop, &function, convention)
        {
            Made::Draft(Arc::new(Draft::new(&mut self.shop, thread, function, convention, lineage)))
        } else {
            Made::Code(self.generate(thread, &function, entry, convention, lineage))
        }
    }

    /// A draft becomes the thread's callee, so the answer must be entered at once.
    pub(super) fn hand_out(&mut self, thread: &Thread, made: Made) -> usize {
        match made {
            Made::Code(code) => code,
            Made::Draft(draft) => {
                thread.set_callee(Arc::into_raw(draft) as usize);
                self.shop.backend().doors().to_draft
            }
        }
    }
}
