//! Has another core touch the memory that a growing heap will need next. The system clears each fresh page, which would
//! otherwise take a quarter of the time of a program that builds a large structure.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::mpsc::{Sender, channel};

use super::space::SMALL_PAGES;
use crate::zeroed::Zeroed;

const HUGE_PAGE: usize = 2 << 20;
/// How far ahead of the heap's end memory is touched, at most.
const MAX_LEAD: usize = 3 * HUGE_PAGE;

#[derive(Default)]
pub(super) struct Prefaulter {
    /// The end of what has been asked for.
    requested: usize,
    /// Takes the start of each huge page. The helper ends when it is dropped.
    helper: Option<Sender<usize>>,
}

impl Prefaulter {
    /// The heap has come to use the first `used` bytes of `memory`.
    pub fn follow(&mut self, memory: &Arc<Zeroed<AtomicU64>>, used: usize) {
        let wanted = used + used.min(MAX_LEAD);
        if used < SMALL_PAGES - SMALL_PAGES / 8 || wanted <= self.requested {
            return;
        }
        let helper = self.helper.get_or_insert_with(|| {
            let ((helper, pages), memory) = (channel(), Arc::clone(memory));
            // Without a thread, or a core for it, each page is just cleared when it is first used.
            let _ = std::thread::Builder::new().spawn(move || {
                if std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1) {
                    pages.iter().for_each(|start| memory.populate(start, HUGE_PAGE));
                }
            });
            helper
        });
        let pages = self.requested.max(used)..wanted;
        self.requested = pages.start + pages.len().next_multiple_of(HUGE_PAGE);
        pages.step_by(HUGE_PAGE).for_each(|start| _ = helper.send(start));
    }
}
