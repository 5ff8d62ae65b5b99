//! The primitives of Pickle. Each answers a String if it fails.

use std::cell::Cell;

use tycoon_frontend::portable::{Purpose, Restorer};
use tycoon_runtime::image::{self, Damaged, Kind};
use tycoon_runtime::{Outcome, Thread, Value};

use super::{bundle, load, save};
use crate::host::with_program;

/// Answers a ByteArray.
pub(crate) fn dump(thread: &Thread, args: &[Value]) -> Outcome {
    match save::image(thread, Kind::Pickle, args[1], &[]) {
        Ok(bytes) => thread.new_elements(&bytes),
        Err(what) => thread.new_string(&format!("cannot pickle {what}")),
    }
}

/// Answers an Array that holds the value.
pub(crate) fn undump(thread: &Thread, args: &[Value]) -> Outcome {
    let bytes: Vec<u8> = thread.elements(args[1])?.iter().map(Cell::get).collect();
    let loaded = image::open(&bytes).and_then(|(kind, mut input)| {
        if kind != Kind::Pickle {
            return Err(Damaged("is a store or a checkpoint".into()));
        }
        let code = bundle::read(&mut input)?;
        let mut restorer =
            with_program(thread, |program| Restorer::new(program, code, Purpose::Visit)).map_err(Damaged)?;
        load::objects(thread, kind, &mut restorer, &mut input)
    });
    match loaded {
        Ok(loaded) => loaded.settle(thread).and_then(|()| thread.new_array(&[loaded.value])),
        Err(Damaged(why)) => {
            with_program(thread, |program| program.discard_diagnostics());
            thread.new_string(&format!("the pickle {why}"))
        }
    }
}
