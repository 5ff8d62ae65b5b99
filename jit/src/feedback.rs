//! What inline caches and failed guesses have shown.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rustc_hash::FxHashMap;
use tycoon_ir::{Choice, ClassId, Feedback, SiteKey};

use crate::records::Site;

pub(crate) struct Observations {
    runs_needed: u32,
    choices: FxHashMap<Choice, Arc<AtomicU32>>,
    sites: FxHashMap<u64, Vec<Arc<Site>>>,
    /// Receivers that were met at an exit, and so by no cache.
    noted: FxHashMap<u64, Vec<ClassId>>,
    failures: FxHashMap<u64, u32>,
}

impl Observations {
    pub fn new(runs_needed: u32) -> Self {
        let (choices, sites, noted, failures) = Default::default();
        Self { runs_needed, choices, sites, noted, failures }
    }

    pub fn count(&mut self, choice: Choice) -> &Arc<AtomicU32> {
        self.choices.entry(choice).or_default()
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

    fn frequency(&self, choice: Choice) -> Option<f32> {
        let count = |choice| self.choices.get(&choice).map_or(0, |count| count.load(Relaxed)) as f32;
        let runs = count(choice) + count(choice.opposite());
        (runs >= self.runs_needed as f32).then(|| count(choice) / runs)
    }

    fn failures(&self, site: SiteKey) -> u32 {
        self.failures.get(&site.precise).copied().unwrap_or(0)
    }
}
