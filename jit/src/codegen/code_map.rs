//! What each stretch of compiled code stands for.

use std::ops::Range;

use cranelift_codegen::ir::{Signature, SourceLoc};
use cranelift_codegen::isa::CallConv;

use crate::polish::Callee;

/// What an instruction carries through Cranelift, packed into its source location.
#[derive(Clone, Copy)]
pub(super) struct Label {
    pub origin: u32,
    /// For a call.
    pub callee: Option<Callee>,
}

const ORIGIN_BITS: u32 = 27;
const IS_CALL: u32 = 16;
const PRESERVES_ALL: u32 = 8;
/// More than go in registers.
const MANY_ARGUMENTS: u32 = 7;

impl Label {
    pub fn of_call(origin: u32, signature: &Signature) -> Self {
        let integer_arguments = signature.params.iter().filter(|param| param.value_type.is_int()).count();
        let preserves_all = signature.call_conv == CallConv::PreserveAll;
        Self { origin, callee: Some(Callee { integer_arguments, preserves_all }) }
    }

    pub fn pack(self) -> SourceLoc {
        let call = self.callee.map_or(0, |Callee { integer_arguments, preserves_all }| {
            IS_CALL | if preserves_all { PRESERVES_ALL } else { 0 } | (integer_arguments as u32).min(MANY_ARGUMENTS)
        });
        SourceLoc::new((call << ORIGIN_BITS) | (self.origin % (1 << ORIGIN_BITS)))
    }

    pub fn unpack(location: SourceLoc) -> Self {
        let call = location.bits() >> ORIGIN_BITS;
        let callee =
            Callee { integer_arguments: (call & MANY_ARGUMENTS) as usize, preserves_all: call & PRESERVES_ALL != 0 };
        Self { origin: location.bits() % (1 << ORIGIN_BITS), callee: (call & IS_CALL != 0).then_some(callee) }
    }
}

struct CompiledFunction {
    addresses: Range<usize>,
    first_origin: u32,
    /// Offsets in the code, each with the origin that holds from there on.
    origins: Vec<(u32, u32)>,
}

/// In order of address. Stubs are not in it.
#[derive(Default)]
pub(crate) struct CodeMap(Vec<CompiledFunction>);

impl CodeMap {
    pub(super) fn add(&mut self, addresses: Range<usize>, first_origin: u32, origins: Vec<(u32, u32)>) {
        self.0.push(CompiledFunction { addresses, first_origin, origins });
    }

    /// The origin of the instruction at `address`, if that is in a compiled function.
    pub fn find(&self, address: usize) -> Option<u32> {
        let function = self.0.get(self.0.partition_point(|function| function.addresses.end <= address))?;
        let offset = address.checked_sub(function.addresses.start)? as u32;
        let before = &function.origins[..function.origins.partition_point(|&(start, _)| start <= offset)];
        Some(before.last().map_or(function.first_origin, |&(_, origin)| origin))
    }
}
