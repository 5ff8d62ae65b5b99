//! Starting threads, and the atomic word on which the library builds its locks and conditions.
//!
//! A lock's whole state is an ordinary IntArray, so it can be saved, and a wait can always be started again.

use std::sync::atomic::{AtomicI32, Ordering};
use std::time::{Duration, Instant};

use parking_lot_core::{DEFAULT_PARK_TOKEN, DEFAULT_UNPARK_TOKEN, ParkResult};

use super::Table;
use crate::{Outcome, Thread, Value};

pub(super) const PRIMITIVES: Table = &[
    ("OsClass.startThread", |thread, args| Ok(Value::bool(thread.start(args[1]).is_ok()))),
    ("OsClass.threadLocal", |thread, _| Ok(thread.local().get())),
    ("OsClass.setThreadLocal", |thread, args| Ok(thread.local().replace(args[1]))),
    ("OsClass.compareAndSwap", compare_and_swap),
    ("OsClass.waitWhile", wait_while),
    ("OsClass.wake", wake),
    ("OsClass.processorCount", |_, _| {
        Ok(Value::int(std::thread::available_parallelism().map_or(1, |n| n.get() as i32)))
    }),
];

/// A waiting thread comes back this often, so that it notices an interrupt or a request to be saved.
const LONGEST_WAIT: Duration = Duration::from_millis(50);

fn word(thread: &Thread, array: Value) -> Outcome<&AtomicI32> {
    let first = &thread.element_range::<i32>(array, Value::int(0), Value::int(1))?[0];
    // SAFETY: the element is aligned, and stays where it is while the caller holds the array.
    Ok(unsafe { AtomicI32::from_ptr(first.as_ptr()) })
}

fn compare_and_swap(thread: &Thread, args: &[Value]) -> Outcome {
    let (expected, new) = (thread.int(args[2])?, thread.int(args[3])?);
    let (Ok(old) | Err(old)) =
        word(thread, args[1])?.compare_exchange(expected, new, Ordering::SeqCst, Ordering::SeqCst);
    Ok(Value::int(old))
}

fn wait_while(thread: &Thread, args: &[Value]) -> Outcome {
    let (word, value) = (word(thread, args[1])?, thread.int(args[2])?);
    let timeout = u64::try_from(thread.long(args[3])?).map_or(Duration::MAX, Duration::from_nanos);
    let (unchanged, deadline) = (|| word.load(Ordering::SeqCst) == value, Instant::now() + timeout.min(LONGEST_WAIT));
    // SAFETY: the key is the address of the word, which no other user of parking_lot has, and the callbacks do not park.
    let parked = thread.blocking(|| unsafe {
        parking_lot_core::park(word.as_ptr() as usize, unchanged, || (), |_, _| (), DEFAULT_PARK_TOKEN, Some(deadline))
    });
    Ok(Value::bool(parked != ParkResult::TimedOut || timeout > LONGEST_WAIT))
}

fn wake(thread: &Thread, args: &[Value]) -> Outcome {
    let key = word(thread, args[1])?.as_ptr() as usize;
    for _ in 0..thread.int(args[2])? {
        // SAFETY: as in `wait_while`.
        if !unsafe { parking_lot_core::unpark_one(key, |_| DEFAULT_UNPARK_TOKEN) }.have_more_threads {
            break;
        }
    }
    Ok(Value::NIL)
}
