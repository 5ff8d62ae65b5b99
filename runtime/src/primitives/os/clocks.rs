//! The system's clocks, in nanoseconds.

use super::Table;
use crate::{Outcome, Thread};

pub(super) const PRIMITIVES: Table = &[
    ("OsClass.wallNanos", |thread, _| nanoseconds(thread, libc::CLOCK_REALTIME)),
    ("OsClass.monotonicNanos", |thread, _| nanoseconds(thread, libc::CLOCK_MONOTONIC)),
    ("OsClass.processorNanos", |thread, _| nanoseconds(thread, libc::CLOCK_PROCESS_CPUTIME_ID)),
];

fn nanoseconds(thread: &Thread, clock: libc::clockid_t) -> Outcome {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a `timespec`.
    unsafe { libc::clock_gettime(clock, &mut time) };
    Ok(thread.new_long(time.tv_sec.saturating_mul(1_000_000_000).saturating_add(time.tv_nsec)))
}
