//! Decides what is compiled when. Used under the engine's lock.

mod exits;
mod stages;
mod units;

use std::cell::LazyCell;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;
use tycoon_ir::{self as ir, Entry, Target, Type, ValueData};
use tycoon_runtime::Thread;

use crate::codegen::{Assistant, Convention, Workshop};
use crate::draft::Draft;
use crate::records::Lineage;
use crate::settings::Settings;
pub(crate) use stages::Made;
use units::Promotion;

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

    /// Takes its arguments from the thread's transfer buffer, for calls from Rust. It may be a draft the first time.
    pub fn entry(&mut self, thread: &Thread, target: Target) -> Made {
        let is_first = match self.epoch.entries.get(&target) {
            Some(&Some(code)) => return Made::Code(code),
            seen => seen.is_none(),
        };
        let (entry, lineage) = (Entry::Call(target.clone()), Lineage::new(self.shop.first_tier));
        let made = if is_first {
            self.draft(thread, &entry, Convention::Buffer, lineage)
        } else {
            Made::Code(self.compile(thread, &entry, Convention::Buffer, lineage))
        };
        self.epoch.entries.insert(target, made.code());
        made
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
