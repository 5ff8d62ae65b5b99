//! What inline caches and failed guesses have shown.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;
use tycoon_ir::{ClassId, Feedback, FunctionId, SiteKey};

use crate::records::{ArmCounts, Site};

pub(crate) struct Observations {
    offers_needed: u32,
    arms: FxHashMap<FunctionId, Arc<ArmCounts>>,
    sites: FxHashMap<u64, Vec<Arc<Site>>>,
    /// Receivers that were met at an exit, and so by no cache.
    noted: FxHashMap<u64, Vec<ClassId>>,
    failures: FxHashMap<u64, u32>,
}

impl Observations {
    pub fn new(offers_needed: u32) -> Self {
        let (arms, sites, noted, failures) = Default::default();
        Self { offers_needed, arms, sites, noted, failures }
    }

    pub fn arm(&mut self, literal: FunctionId) -> &ArmCounts {
        self.arms.entry(literal).or_default()
    }

    pub fn watch(&mut self, site: &Arc<Site>) {
        for key in [site.send.key.precise, site.send.key.general] {
            self.sites.entry(key).or_default().push(Arc::clone(site));
        }
    }

    pub fn note_receiver(&mut self, site: SiteKey, class: ClassId) {
        [site.precise, site.general].into_iter().for_each(|key| self.noted.entry(key).or_default().push(class));
    }

    pub fn note_failure(&mut self, site: SiteKey) {
        *self.failures.entry(site.precise).or_default() += 1;
    }
}

impl Feedback for Observations {
    fn receivers(&self, key: u64) -> Vec<ClassId> {
        let cached = self.sites.get(&key).into_iter().flatten().flat_map(|site| site.cache.hits());
        let noted = self.noted.get(&key).into_iter().flatten().map(|&class| (class, 1));
        let mut totals: Vec<(ClassId, u64)> = Vec::new();
        for (class, hits) in cached.map(|(class, hits)| (ClassId(class.0), hits)).chain(noted) {
            match totals.iter_mut().find(|(other, _)| *other == class) {
                Some((_, total)) => *total += u64::from(hits),
                None => totals.push((class, hits.into())),
            }
        }
        totals.sort_by_key(|&(_, total)| std::cmp::Reverse(total));
        totals.into_iter().map(|(class, _)| class).collect()
    }

    fn is_never_chosen(&self, literal: FunctionId) -> bool {
        let is_shunned =
            |arm: &Arc<ArmCounts>| arm.chosen.load(Relaxed) == 0 && arm.offered.load(Relaxed) >= self.offers_needed;
        self.arms.get(&literal).is_some_and(is_shunned)
    }

    fn failures(&self, site: SiteKey) -> u32 {
        self.failures.get(&site.precise).copied().unwrap_or(0)
    }
}
