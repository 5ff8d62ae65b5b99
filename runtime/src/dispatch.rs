//! The two ways in which a send finds its method at run time: a small cache for each site, and behind it a table
//! indexed by class. Readers take no lock; an entry is published whole or not at all.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};

use crate::ClassId;
use crate::zeroed::Zeroed;

pub(crate) const MAX_CLASSES: usize = 1 << 21;
/// Twice what the optimiser will test for, so that it can tell a megamorphic site.
const CACHE_ENTRIES: usize = 8;

/// A polymorphic inline cache. It also counts its hits, as feedback for the optimiser.
pub struct InlineCache<T> {
    entries: [OnceLock<(ClassId, T, AtomicU32)>; CACHE_ENTRIES],
}

impl<T> Default for InlineCache<T> {
    fn default() -> Self {
        Self { entries: std::array::from_fn(|_| OnceLock::new()) }
    }
}

impl<T> InlineCache<T> {
    #[inline]
    pub fn find(&self, class: ClassId) -> Option<&T> {
        let (_, target, hits) = self.entries.iter().map_while(OnceLock::get).find(|entry| entry.0 == class)?;
        // A lost count does no harm, and a locked increment would be slow.
        hits.store(hits.load(Ordering::Relaxed).saturating_add(1), Ordering::Relaxed);
        Some(target)
    }

    /// Does nothing if the cache is full, or already knows `class`.
    pub fn add(&self, class: ClassId, target: T) {
        if let Some(entry) = self.entries.iter().find(|entry| entry.get().is_none_or(|entry| entry.0 == class)) {
            let _ = entry.set((class, target, AtomicU32::new(1)));
        }
    }

    pub fn is_full(&self) -> bool {
        self.entries[CACHE_ENTRIES - 1].get().is_some()
    }

    pub fn hits(&self) -> impl Iterator<Item = (ClassId, u32)> {
        self.entries.iter().map_while(OnceLock::get).map(|(class, _, hits)| (*class, hits.load(Ordering::Relaxed)))
    }
}

/// One word for each class, zero until it is set. Generated code indexes it directly.
pub struct ClassTable(Zeroed<AtomicUsize>);

impl Default for ClassTable {
    fn default() -> Self {
        Self(Zeroed::new(MAX_CLASSES).expect("address space for a dispatch table"))
    }
}

impl ClassTable {
    pub fn address(&self) -> usize {
        self.0.address()
    }

    pub fn get(&self, class: ClassId) -> usize {
        self.0[class.0 as usize].load(Ordering::Acquire)
    }

    pub fn set(&self, class: ClassId, word: usize) {
        self.0[class.0 as usize].store(word, Ordering::Release);
    }
}
