//! Takes a unit from its stub to a draft, to first-tier code, and to hot code.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::mpsc::Receiver;
use std::time::Instant;

use tycoon_ir::{self as ir, Entry, Target, Tier, Type};
use tycoon_runtime::{ClassId, Thread};

use super::Compiler;
use super::stages::Made;
use crate::codegen::{Assembly, Convention};
use crate::draft::Draft;
use crate::records::{Lineage, Site, Unit};

/// Hot code that the assistant is making.
pub(super) struct Promotion {
    /// The generation of the unit's code at the time.
    replaces: u32,
    coming: Receiver<Assembly>,
}

impl Compiler {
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

    /// What one call of the unit is to run. It may be a draft.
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
}
