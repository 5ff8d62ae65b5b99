//! What a run says on standard error: uncaught exceptions, stack traces, statistics and profiles.

use std::collections::HashMap;
use std::fmt::Write;

use tycoon_frontend::Program;
use tycoon_ir::{FunctionId, Program as _};
use tycoon_jit::{CompileStats, Engine};
use tycoon_runtime::{HeapStats, Raised, Thread};

use crate::failure::{self, Uncaught};
use crate::host::{ask_library, with_program};

/// A profile lists at most this many methods, and as many lines.
const PROFILE_ROWS: usize = 15;
/// An exception may describe itself at any length, as one that holds a long array does.
const MAX_MESSAGE_CHARS: usize = 2000;

pub(crate) fn uncaught(thread: &Thread, raised: Raised) -> Uncaught {
    let (trace, exception) = (trace(thread), thread.catch(raised));
    let class = with_program(thread, |program| program.class_name(tycoon_ir::ClassId(exception.class().0)));
    let described = ask_library(thread, "__describe", &[exception]).and_then(|text| thread.text(text));
    let described = described.map_err(|raised| thread.catch(raised)).unwrap_or_default();
    let mut message = match described.split_once(' ') {
        _ if described.is_empty() => class.clone(),
        Some(("a" | "an", rest)) if rest == class => class.clone(),
        _ if described.starts_with(&class) => described,
        _ => format!("{class}: {described}"),
    };
    if let Some((end, _)) = message.char_indices().nth(MAX_MESSAGE_CHARS) {
        message.replace_range(end.., "...");
    }
    Uncaught { class, message, trace }
}

pub(crate) fn thread_failure(thread: &Thread, raised: Raised) {
    failure::print(thread, &uncaught(thread, raised).text("error: uncaught exception in a thread"));
}

/// The thread's trace, one frame to a line, with repetitions counted.
pub(crate) fn trace(thread: &Thread) -> String {
    let (entries, omitted) = thread.trace();
    let frames = Engine::of(thread).with_linker(thread, |linker| {
        let frames: Vec<_> = entries.iter().flat_map(|&entry| linker.frames(entry)).collect();
        frames
            .into_iter()
            .filter_map(|(function, pc)| linker.program::<Program>().describe_frame(function, pc))
            .collect::<Vec<_>>()
    });
    let mut text = String::new();
    for run in frames.chunk_by(|a, b| a == b) {
        let repeats = if run.len() > 1 { format!(" ({} times)", run.len()) } else { String::new() };
        let _ = writeln!(text, "  at {} in {}{repeats}", run[0].1, run[0].0);
    }
    if omitted > 0 { text + "  ...and further frames\n" } else { text }
}

pub(crate) fn stats(code: &CompileStats, heap: &HeapStats) -> String {
    let ms = |time: std::time::Duration| format!("{:.2} ms", time.as_secs_f64() * 1e3);
    let mb = |bytes: u64| format!("{:.1} MB", bytes as f64 / 1e6);
    let lines = [
        format!(
            "compiled:     {} functions ({} to native code, {} with full effort), {} bytes",
            code.functions, code.native_functions, code.hot_functions, code.code_bytes
        ),
        format!("compile time: {} optimising, {} generating code", ms(code.optimising), ms(code.generating)),
        format!(
            "recompiled:   after {} wrong guesses, and for {} sends that became hot",
            code.wrong_guesses, code.warmed_sends
        ),
        format!(
            "send sites:   {} monomorphic, {} polymorphic, {} megamorphic, {} never run",
            code.monomorphic_sites, code.polymorphic_sites, code.megamorphic_sites, code.unused_sites
        ),
        format!("collections:  {} minor, {} major", heap.minor_collections, heap.major_collections),
        format!("pauses:       {} in all, {} the longest", ms(heap.total_pause), ms(heap.longest_pause)),
        format!("heap:         {} allocated, {} at the peak", mb(heap.allocated_bytes), mb(heap.peak_bytes as u64)),
    ];
    lines.join("\n") + "\n"
}

/// A sample counts for the innermost frame of the program's own code, into which the library may have been inlined.
pub(crate) fn profile(thread: &Thread, samples: &[Vec<(FunctionId, u32)>]) -> String {
    let (mut methods, mut lines) = (HashMap::<String, usize>::new(), HashMap::<String, usize>::new());
    with_program(thread, |program| {
        for sample in samples {
            let frames: Vec<_> =
                sample.iter().filter_map(|&(function, pc)| program.describe_frame(function, pc)).collect();
            let method = match frames.iter().find(|(_, place)| !place.starts_with("<library>")).or(frames.first()) {
                Some((function, place)) => {
                    *lines.entry(place.rsplit_once(':').map_or(&**place, |(line, _)| line).into()).or_default() += 1;
                    function.trim_start_matches("a function in ").into()
                }
                None => sample
                    .last()
                    .map_or("(runtime: compiler, collector, primitives)".into(), |it| program.function_name(it.0)),
            };
            *methods.entry(method).or_default() += 1;
        }
    });
    let mut text = format!("profile of {} samples\n", samples.len());
    for (title, counts) in [("by method", methods), ("by line", lines)] {
        let mut rows: Vec<_> = counts.into_iter().collect();
        rows.sort_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
        let _ = writeln!(text, "{title}:");
        for (name, count) in rows.into_iter().take(PROFILE_ROWS) {
            let _ = writeln!(text, "{:7.1}%  {name}", 100.0 * count as f64 / samples.len() as f64);
        }
    }
    text
}
