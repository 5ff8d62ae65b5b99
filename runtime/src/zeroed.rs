//! Large arrays of atomics that start as zero and cost memory only where they are touched.

use std::io;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicPtr, AtomicU8, AtomicU64, AtomicUsize};

use memmap2::{MmapMut, MmapOptions};

/// # Safety
/// All zero bytes must be a valid value, and the type must allow mutation through a shared reference.
pub unsafe trait ZeroAtomic: Sync {}

// SAFETY: an atomic integer, for which zero is valid.
unsafe impl ZeroAtomic for AtomicU8 {}
// SAFETY: as above.
unsafe impl ZeroAtomic for AtomicU64 {}
// SAFETY: as above.
unsafe impl ZeroAtomic for AtomicUsize {}
// SAFETY: an atomic pointer, for which zero is null.
unsafe impl<T> ZeroAtomic for AtomicPtr<T> {}

pub struct Zeroed<T> {
    memory: MmapMut,
    elements: PhantomData<T>,
}

impl<T: ZeroAtomic> Zeroed<T> {
    pub fn new(length: usize) -> io::Result<Self> {
        let memory = MmapOptions::new().len(length * size_of::<T>()).no_reserve_swap().map_anon()?;
        Ok(Self { memory, elements: PhantomData })
    }

    pub fn address(&self) -> usize {
        self.memory.as_ptr() as usize
    }

    /// Asks for huge pages from byte `start` on. It is only advice, so failure does not matter.
    pub fn prefer_huge_pages(&self, start: usize) {
        #[cfg(target_os = "linux")]
        let _ = self.memory.advise_range(memmap2::Advice::HugePage, start, self.memory.len() - start);
    }

    /// Has the system provide these pages now. That too is only advice.
    pub fn populate(&self, start: usize, bytes: usize) {
        #[cfg(target_os = "linux")]
        if start + bytes <= self.memory.len() {
            let _ = self.memory.advise_range(memmap2::Advice::PopulateWrite, start, bytes);
        }
    }

    /// Gives whole pages back to the system, and answers whether they now read as zero.
    pub fn release(&self, start: usize, bytes: usize) -> bool {
        // SAFETY: the effect is that of storing zeros, which is valid for `T`, through a shared reference.
        let released = unsafe { self.memory.unchecked_advise_range(memmap2::UncheckedAdvice::DontNeed, start, bytes) };
        released.is_ok() && cfg!(target_os = "linux")
    }
}

impl<T: ZeroAtomic> std::ops::Deref for Zeroed<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the mapping is page-aligned, lives as long as `self`, and holds valid values by `ZeroAtomic`.
        unsafe { std::slice::from_raw_parts(self.memory.as_ptr().cast(), self.memory.len() / size_of::<T>()) }
    }
}
