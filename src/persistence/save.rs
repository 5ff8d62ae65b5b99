//! Makes an image of values and threads, with all the objects and code that they lead to.

use tycoon_frontend::portable::Describer;
use tycoon_ir::Program as _;
use tycoon_jit::Frame;
use tycoon_runtime::image::{GraphWriter, Kind, Writer, seal};
use tycoon_runtime::{Thread, Value};

use super::{SavedThread, bundle, treatment};
use crate::host::{constant, with_program};

struct Saver<'a> {
    thread: &'a Thread,
    graph: GraphWriter<'a>,
    describer: Describer,
    roots: Writer,
}

/// An error says what could not be saved.
pub(super) fn image(thread: &Thread, kind: Kind, value: Value, threads: &[SavedThread]) -> Result<Vec<u8>, String> {
    let mut saver =
        Saver { thread, graph: GraphWriter::new(thread), describer: Describer::default(), roots: Writer::default() };
    let lasting =
        if kind == Kind::Pickle { Vec::new() } else { with_program(thread, |program| program.root_classes()) };
    saver.roots.index(lasting.len());
    lasting.into_iter().for_each(|class| saver.value(constant(thread, |program| program.sole_instance(class))));
    saver.value(value);
    saver.roots.index(threads.len());
    threads.iter().try_for_each(|saved| saver.thread(saved))?;

    let Saver { mut graph, mut describer, roots, .. } = saver;
    graph.trace(|class| {
        let number = with_program(thread, |program| describer.runtime_class(program, tycoon_ir::ClassId(class.0)))?;
        Ok::<_, String>((number, treatment(&describer.class(number).kind, kind)))
    })?;
    let (code, [count, shapes, contents]) =
        (with_program(thread, |program| describer.finish(program))?, graph.finish());
    Ok(seal(kind, &[&bundle::write(&code), &count, &shapes, &contents, &roots]))
}

/// That of a store in which nothing has been committed.
pub(super) fn empty_store() -> Vec<u8> {
    let mut nothing = Writer::default();
    // No objects, no globals or class objects, nil, and no threads.
    (0..4).for_each(|_| nothing.index(0));
    seal(Kind::Store, &[&bundle::write(&Default::default()), &nothing])
}

impl Saver<'_> {
    fn value(&mut self, value: Value) {
        self.graph.value(&mut self.roots, value);
    }

    fn thread(&mut self, saved: &SavedThread) -> Result<(), String> {
        self.roots.flag(saved.is_main);
        self.roots.flag(saved.has_asked);
        self.value(saved.local);
        self.roots.index(saved.frames.len());
        saved.frames.iter().try_for_each(|frame| self.frame(frame))
    }

    fn frame(&mut self, frame: &Frame) -> Result<(), String> {
        let (describer, roots) = (&mut self.describer, &mut self.roots);
        with_program(self.thread, |program| {
            match frame {
                Frame::Handler(_) => roots.index(0),
                Frame::Ready { function, .. } => {
                    [1, describer.function(program, *function)?].into_iter().for_each(|n| roots.index(n))
                }
                Frame::Waiting { function, pc, locals } => {
                    [2, describer.function(program, *function)?].into_iter().for_each(|n| roots.index(n));
                    let site = program.source(*function).insts()[*pc as usize].result;
                    let values = std::iter::once(site).chain(locals.iter().map(|(local, _)| *local));
                    let anchors: Result<Vec<_>, _> =
                        values.map(|value| Describer::anchor(program, *function, value)).collect();
                    roots.list(&anchors?, bundle::write_anchor);
                }
            }
            Ok::<_, String>(())
        })?;
        let values = frame.values();
        self.roots.index(values.len());
        values.into_iter().for_each(|value| self.value(value));
        Ok(())
    }
}
