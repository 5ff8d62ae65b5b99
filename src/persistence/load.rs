//! Makes the objects and the threads of an image in this process.

use rustc_hash::FxHashMap;
use tycoon_frontend::portable::{PortableClass, PortableKind, Restorer};
use tycoon_ir::{ClassId, Program as _};
use tycoon_jit::{Engine, Frame};
use tycoon_runtime::image::{Arrival, Damaged, GraphReader, Kind, Making, Reader, Treatment};
use tycoon_runtime::{Outcome, Thread, Value};

use super::{SavedThread, bundle, treatment};
use crate::host::{Host, constant, with_program};

/// Its values are kept until the enclosing scope of the thread ends.
pub(super) struct Loaded {
    pub value: Value,
    pub threads: Vec<SavedThread>,
    /// Those that must be told that they are in another process, the innermost first.
    pub unsettled: Vec<Value>,
    /// How many objects each class has, the most first.
    pub census: Vec<(ClassId, usize)>,
}

fn class_of(value: Value) -> ClassId {
    ClassId(value.class().0)
}

/// `input` stands after the bundle that `restorer` was made for.
pub(super) fn objects(
    thread: &Thread,
    kind: Kind,
    restorer: &mut Restorer,
    input: &mut Reader,
) -> Result<Loaded, Damaged> {
    let classes = with_program(thread, |program| restorer.runtime_classes(program)).map_err(Damaged)?;
    let written = restorer.bundle().runtime_classes.clone();
    let arrivals = written.iter().zip(&classes).map(|(old, (class, slots))| arrival(thread, kind, old, *class, slots));
    let arrivals = arrivals.collect::<Result<Vec<_>, _>>()?;

    let options = &Host::of(thread).options;
    let by_declaration = kind != Kind::Pickle && restorer.bundle().is_checked && options.is_checked();
    let mut admitted = FxHashMap::default();
    let admit = |number: usize, slot: usize, value: Value| {
        let (class, place) = (classes[number].0, classes[number].1[slot]);
        let judge = || match place {
            Some(place) => with_program(thread, |program| {
                let needs_old_type = by_declaration && !value.is_nil();
                program.slot_admits(class, place, class_of(value), by_declaration)
                    && !(needs_old_type && restorer.has_other_type_arguments(program, (number, slot), (class, place)))
            }),
            None => value.is_nil() || options.drop_slots || kind == Kind::Pickle,
        };
        if *admitted.entry((number, slot, value.class())).or_insert_with(judge) {
            return Ok(());
        }
        let [class, content] =
            [class, class_of(value)].map(|class| with_program(thread, |program| program.class_name(class)));
        let slot = &written[number].slots[slot].1;
        Err(Damaged(match place {
            Some(_) => {
                format!("holds a value of class `{content}` in `{slot}` of `{class}`, which no longer fits its type")
            }
            None => {
                format!("holds values in the slot `{slot}`, which `{class}` no longer has; --drop-slots discards them")
            }
        }))
    };
    let graph = GraphReader::read(thread, input, &arrivals, admit)?;
    input.list(|input| graph.value(input))?;
    let value = graph.value(input)?;
    let threads = input.list(|input| saved_thread(thread, restorer, &graph, input))?;

    let is_frozen = graph.objects().iter().filter_map(|value| value.as_object()).any(|object| object.is_immutable());
    let unsettled_classes = with_program(thread, |program| {
        program.discard_diagnostics();
        if is_frozen {
            program.expect_frozen_objects();
        }
        let message = program.runtime_message("__restored", 0);
        classes.iter().map(|(class, _)| *class).filter(|&class| program.understands(class, message)).collect::<Vec<_>>()
    });
    let unsettled =
        graph.objects().iter().rev().copied().filter(|&it| unsettled_classes.contains(&class_of(it))).collect();
    let counted = classes
        .iter()
        .zip(&arrivals)
        .zip(graph.counts())
        .filter(|((_, arrival), _)| matches!(arrival.making, Making::Copied));
    let mut census: Vec<_> =
        counted.map(|(((class, _), _), &count)| (*class, count)).filter(|(_, count)| *count > 0).collect();
    census.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    Ok(Loaded { value, threads, unsettled, census })
}

impl Loaded {
    /// Lets tables rehash, and resources reopen.
    pub fn settle(&self, thread: &Thread) -> Outcome<()> {
        self.unsettled
            .iter()
            .try_for_each(|&object| thread.scope(|| thread.host().send(thread, "__restored", &[object]).map(drop)))
    }
}

fn arrival<'a>(
    thread: &'a Thread,
    kind: Kind,
    old: &PortableClass,
    class: ClassId,
    slots: &[Option<usize>],
) -> Result<Arrival<'a>, Damaged> {
    let sole = || constant(thread, |program| program.sole_instance(class));
    let making = match treatment(&old.kind, kind) {
        // A number is no object. Its class is only listed as that of the receiver which a closure has captured.
        _ if class < ClassId::CELL => Making::Named(Value::NIL),
        _ if kind == Kind::Pickle && matches!(old.kind, PortableKind::Global(_)) => return Err(Damaged::malformed()),
        Treatment::Copied => Making::Copied,
        Treatment::Interned => Making::Interned,
        Treatment::Named => Making::Named(sole()),
        Treatment::Refilled => Making::Refilled(sole().as_object().ok_or_else(Damaged::malformed)?),
    };
    let class = Engine::of(thread).with_linker(thread, |linker| linker.class(thread, class));
    Ok(Arrival { class, making, slots: slots.into(), is_indexed: !old.elements.is_empty() })
}

fn saved_thread(
    thread: &Thread,
    restorer: &mut Restorer,
    graph: &GraphReader,
    input: &mut Reader,
) -> Result<SavedThread, Damaged> {
    let (is_main, has_asked, local) = (input.flag()?, input.flag()?, graph.value(input)?);
    Ok(SavedThread { is_main, has_asked, local, frames: input.list(|input| frame(thread, restorer, graph, input))? })
}

fn frame(thread: &Thread, restorer: &mut Restorer, graph: &GraphReader, input: &mut Reader) -> Result<Frame, Damaged> {
    let kind = input.index(3)?;
    let number = (kind > 0).then(|| input.index(usize::MAX)).transpose()?;
    let anchors = if kind == 2 { input.list(bundle::read_anchor)? } else { Vec::new() };
    let values = input.list(|input| graph.value(input))?;
    let Some(number) = number else {
        return values.first().copied().map(Frame::Handler).ok_or_else(Damaged::malformed);
    };
    with_program(thread, |program| {
        let function = restorer.function(program, number).map_err(Damaged)?;
        match anchors.split_first() {
            None if values.len() == program.source(function).body.params().len() => {
                Ok(Frame::Ready { function, arguments: values })
            }
            Some((site, anchors)) if anchors.len() == values.len() => {
                let (pc, places) = Restorer::frame(program, function, site, anchors).map_err(Damaged)?;
                Ok(Frame::Waiting {
                    function,
                    pc,
                    locals: places.into_iter().map(|(local, index)| (local, values[index])).collect(),
                })
            }
            _ => Err(Damaged::malformed()),
        }
    })
}
