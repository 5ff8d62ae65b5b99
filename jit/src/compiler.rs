//! Decides what is compiled when. Used under the engine's lock.

use std::cell::LazyCell;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use tycoon_ir::{self as ir, Entry, ExitReason, Options, Target, Tier, Type, ValueData};
use tycoon_runtime::{ClassId, Thread, Value};

use crate::codegen::{self, Assembly, Assistant, Convention, Job, Workshop};
use crate::draft::Draft;
use crate::linker::{as_constant, class_of};
use crate::records::{Exit, Lineage, Site, Unit};
use crate::settings::{Dump, Settings};

/// After this many recompilations, code no longer leaves just to learn more.
const MAX_OBSERVATIONS: u32 = 12;

#[derive(Clone, Copy, Default, Debug)]
pub struct CompileStats {
    pub functions: u32,
    /// The rest were only evaluated.
    pub native_functions: u32,
    pub hot_functions: u32,
    pub wrong_guesses: u32,
    pub warmed_sends: u32,
    pub code_bytes: usize,
    pub optimising: Duration,
    pub generating: Duration,
    /// Sends that became a call or inlined code count as none of these.
    pub unused_sites: u32,
    pub monomorphic_sites: u32,
    pub polymorphic_sites: u32,
    pub megamorphic_sites: u32,
}

/// A function, the instruction at which it waits, and the types of its live values.
type ResumeKey = (ir::FunctionId, u32, Vec<Type>);

/// What a redefinition makes stale, beside the workshop's records.
#[derive(Default)]
struct Epoch {
    /// None for one that has only run as a draft.
    entries: FxHashMap<Target, Option<usize>>,
    /// Both by the address of their unit.
    drafts: FxHashMap<usize, Arc<Draft>>,
    promotions: FxHashMap<usize, Promotion>,
    resumptions: FxHashMap<ResumeKey, usize>,
    memory: ir::Memory,
}

/// Hot code that the assistant is making.
struct Promotion {
    /// The generation of the unit's code at the time.
    replaces: u32,
    coming: Receiver<Assembly>,
}

enum Made {
    Code(usize),
    Draft(Arc<Draft>),
}

impl Made {
    fn code(&self) -> Option<usize> {
        if let Self::Code(code) = *self { Some(code) } else { None }
    }
}

pub(crate) struct Compiler {
    pub shop: Workshop,
    assistant: LazyCell<Option<Assistant>>,
    settings: Settings,
    epoch: Epoch,
    stats: CompileStats,
}

impl Compiler {
    pub fn new(shop: Workshop, settings: Settings) -> Self {
        Self {
            shop,
            assistant: LazyCell::new(Assistant::hire),
            settings,
            epoch: Epoch::default(),
            stats: CompileStats::default(),
        }
    }

    pub fn start_epoch(&mut self) {
        self.epoch = Epoch::default();
        self.shop.start_epoch();
    }

    fn code(&mut self, thread: &Thread, unit: &Arc<Unit>) -> usize {
        if unit.code.load(Acquire) == unit.stub && !self.finish_promotion(unit, true) {
            let (entry, lineage) = (Entry::Call(unit.target.clone()), Lineage::of(unit));
            let code = match self.take_draft(unit) {
                Some(draft) => self.generate(thread, &draft.function, &entry, Convention::Registers, lineage),
                None => self.compile(thread, &entry, Convention::Registers, lineage),
            };
            unit.code.store(code, Release);
        }
        unit.code.load(Acquire)
    }

    /// Called again and again by first-tier code that has become hot. That runs on while the assistant makes its successor.
    pub fn promote(&mut self, thread: &Thread, unit: &Arc<Unit>) {
        let Lineage { generation, tier, .. } = Lineage::of(unit);
        if tier == Tier::Hot || self.epoch.promotions.contains_key(&unit.address()) {
            self.finish_promotion(unit, false);
        } else if self.settings.shows_code() || self.assistant.is_none() {
            unit.invalidate(generation, Tier::Hot);
        } else {
            let entry = Entry::Call(unit.target.clone());
            let lineage = Lineage { generation: generation + 1, tier: Tier::Hot, ..Lineage::of(unit) };
            let function = self.optimise(&entry, &lineage);
            let job = self.translate(thread, &function, &entry, Convention::Registers, lineage);
            let coming = self.assistant.as_ref().expect("seen above").start(job);
            self.epoch.promotions.insert(unit.address(), Promotion { replaces: generation, coming });
        }
    }

    /// Answers whether it has given the unit its hot code.
    fn finish_promotion(&mut self, unit: &Unit, waits: bool) -> bool {
        let Some(Promotion { replaces, coming }) = self.epoch.promotions.get(&unit.address()) else { return false };
        let (started, replaces) = (Instant::now(), *replaces);
        let Some(assembly) = (if waits { coming.recv().ok() } else { coming.try_recv().ok() }) else { return false };
        self.epoch.promotions.remove(&unit.address());
        let code = self.install(assembly, started);
        unit.succeed(replaces, code)
    }

    /// Unless what it assumed has proved wrong since.
    fn take_draft(&mut self, unit: &Arc<Unit>) -> Option<Arc<Draft>> {
        let draft = self.epoch.drafts.remove(&unit.address())?;
        (draft.lineage.generation == unit.progress.lock().generation).then_some(draft)
    }

    /// What one call of the unit is to run. Like every answer that may be a draft, it must be entered at once.
    pub fn code_or_draft(&mut self, thread: &Thread, unit: &Arc<Unit>) -> usize {
        if unit.code.load(Acquire) != unit.stub || self.finish_promotion(unit, true) {
            return unit.code.load(Acquire);
        }
        let draft = match self.take_draft(unit) {
            Some(draft) => draft,
            None => {
                match self.draft(thread, &Entry::Call(unit.target.clone()), Convention::Registers, Lineage::of(unit)) {
                    Made::Draft(draft) => draft,
                    Made::Code(code) => {
                        unit.code.store(code, Release);
                        return code;
                    }
                }
            }
        };
        self.epoch.drafts.insert(unit.address(), Arc::clone(&draft));
        if draft.is_spent() { self.code(thread, unit) } else { self.hand_out(thread, Made::Draft(draft)) }
    }

    /// Takes its arguments from the thread's transfer buffer, for calls from Rust. It may be a draft the first time.
    pub fn entry(&mut self, thread: &Thread, target: Target) -> usize {
        let is_first = match self.epoch.entries.get(&target) {
            Some(&Some(code)) => return code,
            seen => seen.is_none(),
        };
        let (entry, lineage) = (Entry::Call(target.clone()), Lineage::new(self.shop.first_tier));
        let made = if is_first {
            self.draft(thread, &entry, Convention::Buffer, lineage)
        } else {
            Made::Code(self.compile(thread, &entry, Convention::Buffer, lineage))
        };
        self.epoch.entries.insert(target, made.code());
        self.hand_out(thread, made)
    }

    fn hand_out(&mut self, thread: &Thread, made: Made) -> usize {
        match made {
            Made::Code(code) => code,
            Made::Draft(draft) => {
                thread.set_callee(Arc::into_raw(draft) as usize);
                self.shop.backend().doors().to_draft
            }
        }
    }

    /// Code that goes on with one saved frame.
    pub fn resumption(
        &mut self,
        thread: &Thread,
        key: ResumeKey,
        suspension: impl FnOnce() -> Arc<ir::Suspension>,
    ) -> usize {
        self.epoch.resumptions.get(&key).copied().unwrap_or_else(|| {
            let entry = Entry::Resume(suspension(), key.2.iter().map(|&ty| ValueData { ty, constant: None }).collect());
            let lineage = Lineage { exits: 1, ..Lineage::new(self.shop.first_tier) };
            let code = self.compile(thread, &entry, Convention::Buffer, lineage);
            *self.epoch.resumptions.entry(key).or_insert(code)
        })
    }

    /// The values of an exit, from the words that it passes.
    pub fn exit_values(&mut self, thread: &Thread, exit: &Exit, words: &[u64]) -> Vec<Value> {
        let mut words = words.iter();
        let actual = |data: &ValueData| match data.constant {
            Some(constant) => self.shop.linker.constant(thread, constant),
            None => thread.keep(codegen::decode(thread, data.ty, *words.next().expect("one word for each value"))),
        };
        exit.values.iter().map(actual).collect()
    }

    /// Finds the method for a site whose cache or table lacks `class`.
    pub fn bind(&mut self, thread: &Thread, site: &Site, class: ClassId) -> Arc<Unit> {
        let receiver = Type::instances(ir::ClassId(class.0));
        let function = self.shop.linker.program.resolve(ir::ClassId(class.0), site.send.message);
        let mut target = Target { function, params: site.send.params.clone(), tagged_receiver: receiver.is_unboxed() };
        target.params[0] = receiver;
        let unit = self.shop.unit(&target);
        if site.send.megamorphic || site.cache.is_full() {
            let (code, table) = (self.code(thread, &unit), self.shop.table(site));
            table.set(class, code | usize::from(site.tail && unit.keeps_caller));
            unit.progress.lock().tables.push((Arc::clone(table), class));
        }
        site.cache.add(class, Arc::clone(&unit));
        unit
    }

    /// Learns from an exit that is taken for the first time, and compiles what follows it. `passed` holds its values,
    /// and is left holding the parameters of the code that is answered.
    pub fn continuation(&mut self, thread: &Thread, exit: &Exit, passed: &mut Vec<u64>) -> usize {
        if exit.code.load(Acquire) != 0 {
            return exit.code.load(Acquire);
        }
        let actual = self.exit_values(thread, exit, passed);
        let lineage = self.learn_from(exit, &actual);
        let runs_once = matches!(exit.suspension.reason, ExitReason::NextPiece)
            && self.shop.linker.program.source(exit.suspension.frames[0].function).traits.runs_once;
        if !runs_once {
            // A poll is only left when it has raised.
            let kind = if let ExitReason::Paused = exit.suspension.reason { Entry::Raise } else { Entry::Resume };
            let entry = kind(Arc::clone(&exit.suspension), exit.values.clone());
            let may_be_last =
                matches!(exit.suspension.reason, ExitReason::NextPiece) && !exit.was_taken.swap(true, Relaxed);
            let made = if may_be_last {
                self.draft(thread, &entry, Convention::Buffer, lineage)
            } else {
                Made::Code(self.compile(thread, &entry, Convention::Buffer, lineage))
            };
            exit.code.store(made.code().unwrap_or(0), Release);
            return self.hand_out(thread, made);
        }
        // The rest of a script can be compiled for the very values that it will have.
        let exactly = |(data, &value): (&ValueData, _)| ValueData {
            ty: Type::instances(class_of(value)),
            constant: data.constant.or(as_constant(value)),
        };
        let values: Vec<_> = exit.values.iter().zip(&actual).map(exactly).collect();
        *passed =
            values.iter().zip(&actual).filter(|(data, _)| data.constant.is_none()).map(|(_, it)| it.bits()).collect();
        let made =
            self.draft(thread, &Entry::Resume(Arc::clone(&exit.suspension), values), Convention::Buffer, lineage);
        self.hand_out(thread, made)
    }

    /// Answers the lineage of the continuation.
    fn learn_from(&mut self, exit: &Exit, values: &[Value]) -> Lineage {
        let (observations, reason) = (self.shop.observations(), exit.suspension.reason);
        if let ExitReason::WrongGuess { site, subject: Some(subject) }
        | ExitReason::Observed { site, subject: Some(subject) } = reason
        {
            observations.note_receiver(site, class_of(values[subject as usize]));
        }
        let mut lineage = Lineage { exits: exit.lineage.exits + 1, is_draft: false, ..exit.lineage.clone() };
        match reason {
            ExitReason::WrongGuess { site, .. } => {
                observations.note_failure(site);
                self.stats.wrong_guesses += 1;
            }
            ExitReason::FirstVisit(choice) => {
                // The program has entered another phase, so the old counts say nothing of how rare this will be.
                let others = observations.count(choice.opposite()).load(Acquire);
                observations.count(choice).store(others, Release);
                self.stats.wrong_guesses += 1;
            }
            ExitReason::Observed { .. } => self.stats.warmed_sends += 1,
            ExitReason::HotLoop if exit.lineage.is_draft => return lineage,
            ExitReason::HotLoop => lineage.tier = Tier::Hot,
            ExitReason::NextPiece | ExitReason::Paused | ExitReason::Calling => {
                let is_hot = exit.suspension.frames.last().is_some_and(|frame| frame.hot);
                return Lineage { exits: 1, tier: if is_hot { lineage.tier } else { self.shop.first_tier }, ..lineage };
            }
        }
        lineage.unit.as_ref().inspect(|unit| unit.invalidate(lineage.generation, lineage.tier));
        lineage
    }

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

    fn optimise(&mut self, entry: &Entry, lineage: &Lineage) -> ir::Function {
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

    fn translate(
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
    fn install(&mut self, assembly: Assembly, started: Instant) -> usize {
        let code = self.shop.backend().install(assembly);
        self.stats.native_functions += 1;
        self.stats.code_bytes += code.len();
        self.stats.generating += started.elapsed();
        code.start
    }

    fn generate(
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

    fn compile(&mut self, thread: &Thread, entry: &Entry, convention: Convention, lineage: Lineage) -> usize {
        let function = self.optimise(entry, &lineage);
        self.generate(thread, &function, entry, convention, lineage)
    }

    /// Puts off generating code, where that is likely to pay.
    fn draft(&mut self, thread: &Thread, entry: &Entry, convention: Convention, lineage: Lineage) -> Made {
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

    pub fn stats(&self) -> CompileStats {
        let mut stats = self.stats;
        for site in &self.shop.sites {
            *match site.cache.hits().count() {
                0 => &mut stats.unused_sites,
                _ if site.table.get().is_some() => &mut stats.megamorphic_sites,
                1 => &mut stats.monomorphic_sites,
                _ => &mut stats.polymorphic_sites,
            } += 1;
        }
        stats
    }
}
