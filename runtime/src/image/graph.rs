//! The objects of an image: first the class and size of each, so that all can be made, and then their contents.
//!
//! Nothing here recurses, so a graph may be as deep as it likes.

use std::cell::Cell;

use rustc_hash::FxHashMap;

use super::{Damaged, Reader, Writer};
use crate::{Class, ClassId, ElementKind, Object, Outcome, Thread, Value};

/// The low bits of a value's number say what it is, and the rest is its payload.
const TAG_BITS: u32 = 3;
const SPECIAL: u64 = 0;
const REFERENCE: u64 = 1;
const INT: u64 = 2;
const CHAR: u64 = 3;
/// Eight bytes follow.
const LONG: u64 = 4;
const REAL: u64 = 5;
const PAGE_BYTES: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Treatment {
    /// An ordinary object.
    Copied,
    /// A Symbol: its text finds it again.
    Interned,
    /// The one instance of its class. The reader's own is used.
    Named,
    /// The same, and given the slots that were written.
    Refilled,
}

pub struct GraphWriter<'a> {
    thread: &'a Thread,
    objects: Vec<Object>,
    /// By page and word of its address, an object's number plus one. Unlike hashing each, this keeps neighbours together.
    numbers: FxHashMap<usize, Box<[u32; PAGE_BYTES / 8]>>,
    written: usize,
    class_numbers: FxHashMap<ClassId, (usize, Treatment)>,
    shapes: Writer,
    contents: Writer,
}

impl<'a> GraphWriter<'a> {
    pub fn new(thread: &'a Thread) -> Self {
        let (objects, numbers, class_numbers, shapes, contents) = Default::default();
        Self { thread, objects, numbers, written: 0, class_numbers, shapes, contents }
    }

    /// Writes a value into `out`. An object is only numbered here; `trace` writes it.
    pub fn value(&mut self, out: &mut Writer, value: Value) {
        let (tag, payload) = match value.class() {
            ClassId::NIL | ClassId::FALSE | ClassId::TRUE => (SPECIAL, value.class().0),
            ClassId::INT => (INT, value.as_int().map_or(0, |n| (n << 1 ^ n >> 31) as u32)),
            ClassId::CHAR => (CHAR, value.as_char().map_or(0, u32::from)),
            ClassId::LONG => (LONG, 0),
            ClassId::REAL => (REAL, 0),
            _ => {
                let object = value.as_object().expect("a value of any other class is an object");
                let page = self.numbers.entry(object.address() / PAGE_BYTES).or_insert_with(|| Box::new([0; _]));
                let number = &mut page[object.address() % PAGE_BYTES / 8];
                if *number == 0 {
                    self.objects.push(object);
                    *number = self.objects.len() as u32;
                }
                (REFERENCE, *number - 1)
            }
        };
        out.number(u64::from(payload) << TAG_BITS | tag);
        if let Some(bits) = value.as_long().map(|n| n as u64).or(value.as_real().map(f64::to_bits)) {
            out.bytes(&bits.to_le_bytes());
        }
    }

    /// Writes all that the values so far lead to. `classify` gives each class its number in the image, and its treatment.
    pub fn trace<E>(&mut self, mut classify: impl FnMut(ClassId) -> Result<(usize, Treatment), E>) -> Result<(), E> {
        let (thread, mut contents, mut kept) = (self.thread, std::mem::take(&mut self.contents), 0);
        while let Some(&object) = self.objects.get(self.written) {
            // Another thread may drop them meanwhile.
            self.objects[std::mem::replace(&mut kept, self.objects.len())..]
                .iter()
                .for_each(|&it| _ = thread.keep(it.into()));
            self.written += 1;
            let class = thread.class_of(object);
            let (number, treatment) = match self.class_numbers.get(&class.id) {
                Some(&known) => known,
                None => *self.class_numbers.entry(class.id).or_insert(classify(class.id)?),
            };
            self.shapes.index(number);
            match treatment {
                Treatment::Named => continue,
                Treatment::Interned => {
                    self.shapes.text(&thread.text(object.into()).unwrap_or_default());
                    continue;
                }
                Treatment::Refilled => {}
                Treatment::Copied => {
                    self.shapes.number(u64::from(object.hash()) << 1 | u64::from(object.is_immutable()))
                }
            }
            (0..class.slots.len()).for_each(|index| self.value(&mut contents, thread.slot(object, index)));
            if class.elements.is_some() {
                self.shapes.index(object.length(class));
                let _ = self.elements(&mut contents, object, class);
            }
        }
        self.contents = contents;
        Ok(())
    }

    fn elements(&mut self, out: &mut Writer, object: Object, class: &Class) -> Outcome<()> {
        let (thread, array) = (self.thread, object.into());
        match class.elements {
            Some(ElementKind::Byte) => {
                out.bytes(&thread.elements::<u8>(array)?.iter().map(Cell::get).collect::<Vec<_>>())
            }
            Some(ElementKind::Char) => thread.elements::<char>(array)?.iter().for_each(|c| out.number(c.get().into())),
            _ => (0..object.length(class))
                .try_for_each(|index| thread.element(object, index).map(|it| self.value(out, it)))?,
        }
        Ok(())
    }

    /// The parts that make up the graph, in order.
    pub fn finish(self) -> [Writer; 3] {
        let mut count = Writer::default();
        count.index(self.objects.len());
        [count, self.shapes, self.contents]
    }
}

#[derive(Clone, Copy)]
pub enum Making {
    Copied,
    Interned,
    Named(Value),
    Refilled(Object),
}

/// How the objects of one class of an image are made here.
pub struct Arrival<'a> {
    pub class: &'a Class,
    pub making: Making,
    /// For each slot that was written, its index here.
    pub slots: Vec<Option<usize>>,
    /// Whether elements were written.
    pub is_indexed: bool,
}

pub struct GraphReader<'a> {
    thread: &'a Thread,
    objects: Vec<Value>,
    /// By the number of a class.
    counts: Vec<usize>,
}

impl<'a> GraphReader<'a> {
    /// `admit` is shown each value for a slot, with the number of the class and of the slot as written. If there is no
    /// such slot here, the value is dropped once admitted.
    pub fn read(
        thread: &'a Thread,
        input: &mut Reader,
        arrivals: &[Arrival],
        mut admit: impl FnMut(usize, usize, Value) -> Result<(), Damaged>,
    ) -> Result<Self, Damaged> {
        let refused = |why: &'static str| {
            move |raised| {
                thread.catch(raised);
                Damaged(why.into())
            }
        };
        let count = input.count()?;
        let (mut graph, mut numbers) = (
            Self { thread, objects: Vec::with_capacity(count), counts: vec![0; arrivals.len()] },
            Vec::with_capacity(count),
        );
        // An array, and not the handles, so that a collection need not look at the older ones again.
        let holder =
            thread.new_indexed(thread.library_class("Array"), count).map_err(refused("does not fit in the heap"))?;
        let mut room = input.remaining();
        for index in 0..count {
            let number = input.index(arrivals.len())?;
            let object = thread.scope(|| Self::make(thread, input, &arrivals[number], &mut room))?;
            let object = object.map_err(refused("does not fit in the heap"))?;
            let _ = thread.set_element(holder, index, object);
            graph.objects.push(object);
            graph.counts[number] += 1;
            numbers.push(number as u32);
        }
        for (number, object) in numbers.into_iter().map(|number| number as usize).zip(&graph.objects) {
            let (arrival, Some(object)) = (&arrivals[number], object.as_object()) else { continue };
            if let Making::Named(_) | Making::Interned = arrival.making {
                continue;
            }
            for (written, place) in arrival.slots.iter().enumerate() {
                let value = graph.value(input)?;
                admit(number, written, value)?;
                place.inspect(|&place| thread.set_slot(object, place, value));
            }
            graph.elements(input, object, arrival.class)?.map_err(refused("is damaged"))?;
        }
        Ok(graph)
    }

    /// `room` is how many more elements the image has the bytes for.
    fn make(thread: &Thread, input: &mut Reader, arrival: &Arrival, room: &mut usize) -> Result<Outcome, Damaged> {
        Ok(match arrival.making {
            Making::Named(value) => Ok(value),
            Making::Refilled(object) => Ok(object.into()),
            Making::Interned => thread.symbol(&input.text()?),
            Making::Copied => {
                let (header, length) = (input.number()?, if arrival.is_indexed { input.index(*room + 1)? } else { 0 });
                *room -= length;
                thread.new_indexed(arrival.class, length).map(|object| {
                    if header != 0 {
                        object.propose_hash((header >> 1) as u32);
                    }
                    if header & 1 == 1 {
                        object.set_immutable();
                    }
                    object.into()
                })
            }
        })
    }

    fn elements(&self, input: &mut Reader, object: Object, class: &Class) -> Result<Outcome<()>, Damaged> {
        let (thread, length) = (self.thread, object.length(class));
        if class.elements == Some(ElementKind::Byte) {
            let bytes = input.bytes(length)?;
            return Ok(thread
                .elements(object.into())
                .map(|cells| cells.iter().zip(bytes).for_each(|(cell, &b)| cell.set(b))));
        }
        if class.elements == Some(ElementKind::Char) {
            let cells = thread.elements::<char>(object.into()).unwrap_or_default();
            return cells.iter().try_for_each(|cell| character(input.number()?).map(|c| cell.set(c))).map(Ok);
        }
        for index in 0..length {
            if let Err(raised) = thread.set_element(object, index, self.value(input)?) {
                return Ok(Err(raised));
            }
        }
        Ok(Ok(()))
    }

    #[inline]
    pub fn value(&self, input: &mut Reader) -> Result<Value, Damaged> {
        let number = input.number()?;
        let mut bits = || input.bytes(8).map(|bytes| u64::from_le_bytes(bytes.try_into().unwrap_or_default()));
        Ok(match (number & ((1 << TAG_BITS) - 1), number >> TAG_BITS) {
            (SPECIAL, 0) => Value::NIL,
            (SPECIAL, truth @ (1 | 2)) => Value::bool(truth == 2),
            (REFERENCE, index) => *self.objects.get(index as usize).ok_or_else(Damaged::malformed)?,
            (INT, zigzag) => Value::int((zigzag >> 1) as i32 ^ -((zigzag & 1) as i32)),
            (CHAR, code) => Value::char(character(code)?),
            (LONG, _) => self.thread.new_long(bits()? as i64),
            (REAL, _) => Value::real(f64::from_bits(bits()?)),
            _ => return Err(Damaged::malformed()),
        })
    }

    pub fn counts(&self) -> &[usize] {
        &self.counts
    }

    pub fn objects(&self) -> &[Value] {
        &self.objects
    }
}

fn character(code: u64) -> Result<char, Damaged> {
    u32::try_from(code).ok().and_then(char::from_u32).ok_or_else(Damaged::malformed)
}
