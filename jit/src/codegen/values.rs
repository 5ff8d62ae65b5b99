//! Representations: how a value of each type is held in compiled code, and tagging and untagging between them.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use tycoon_ir::{Constant, Scalar, Type, Value};
use tycoon_runtime::{self as rt, ClassId, Thread, layout, tags};

use super::{Generator, TRUSTED};

/// How a value is passed: to a block, to a function, or through an exit.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Rep {
    Tagged,
    Bool,
    Int,
    Long,
    Real,
    Char,
}

impl Rep {
    pub fn of(ty: Type) -> Self {
        match ty {
            Type::INT => Self::Int,
            Type::LONG => Self::Long,
            Type::REAL => Self::Real,
            Type::CHAR => Self::Char,
            _ if ty.is(Type::BOOL) => Self::Bool,
            _ => Self::Tagged,
        }
    }

    pub fn vector_type(self) -> clif::Type {
        let lane = self.machine_type();
        lane.by(tycoon_ir::VECTOR_BYTES / lane.bytes()).expect("a vector type of this size")
    }

    pub fn machine_type(self) -> clif::Type {
        match self {
            Self::Tagged | Self::Long => types::I64,
            Self::Int | Self::Char => types::I32,
            Self::Bool => types::I8,
            Self::Real => types::F64,
        }
    }
}

impl From<Scalar> for Rep {
    fn from(kind: Scalar) -> Self {
        Self::of(kind.ty())
    }
}

/// The word for `value` in a buffer, as a parameter of type `ty`.
pub(crate) fn encode(ty: Type, value: rt::Value) -> u64 {
    match Rep::of(ty) {
        Rep::Tagged | Rep::Int | Rep::Char => value.bits(),
        Rep::Bool => u64::from(value == rt::Value::bool(true)),
        Rep::Long => value.as_long().unwrap_or_default() as u64,
        Rep::Real => value.as_real().unwrap_or_default().to_bits(),
    }
}

/// The value of type `ty` that compiled code has stored as `word`, of which it wrote only the bytes that it needed.
pub(crate) fn decode(thread: &Thread, ty: Type, word: u64) -> rt::Value {
    match Rep::of(ty) {
        // SAFETY: the frame that stored the word is still on the stack, and so keeps what it refers to.
        Rep::Tagged => unsafe { rt::Value::from_bits(word) },
        Rep::Bool => rt::Value::bool(word as u8 != 0),
        Rep::Int => rt::Value::int(word as i32),
        Rep::Char => rt::Value::char(char::from_u32(word as u32).unwrap_or_default()),
        Rep::Long => thread.new_long(word as i64),
        Rep::Real => rt::Value::real(f64::from_bits(word)),
    }
}

/// How a value happens to be held.
#[derive(Clone, Copy, Debug)]
pub(super) enum Val {
    Tagged(clif::Value),
    Raw(Rep, clif::Value),
    /// As in a slot: a Real, or the NaN that stands for nil; and its upper half, which tells which.
    RealOrNil(clif::Value, clif::Value),
    /// A Bool that is computed where it is used, so that it stays in the flags.
    Comparison(IntCC, clif::Value, clif::Value),
    /// As in a slot: a Long, and a word that is zero for nil.
    LongOrNil(clif::Value, clif::Value),
    /// A Bool that is only branched on, and is left for the branch to compute.
    TypeTest(Value, Type),
}

impl Val {
    pub fn new(rep: Rep, value: clif::Value) -> Self {
        if rep == Rep::Tagged { Self::Tagged(value) } else { Self::Raw(rep, value) }
    }
}

impl Generator<'_> {
    pub(super) fn val(&mut self, value: Value) -> Val {
        let ins = self.b.ins();
        match self.function.constant(value) {
            None => match self.values[value.index()] {
                Some(Val::Comparison(how, a, b)) => Val::Raw(Rep::Bool, ins.icmp(how, a, b)),
                Some(held) => held,
                // An instruction with no result answers nil.
                None => Val::Tagged(ins.iconst(types::I64, 0)),
            },
            Some(Constant::Bool(truth)) => Val::Raw(Rep::Bool, ins.iconst(types::I8, i64::from(truth))),
            Some(Constant::Int(n)) => Val::Raw(Rep::Int, ins.iconst(types::I32, i64::from(n as u32))),
            Some(Constant::Char(code)) => Val::Raw(Rep::Char, ins.iconst(types::I32, i64::from(code))),
            Some(Constant::Long(n)) => Val::Raw(Rep::Long, ins.iconst(types::I64, n)),
            Some(Constant::Real(bits)) => {
                let x = f64::from_bits(bits);
                Val::Raw(Rep::Real, ins.f64const(if x.is_nan() { f64::NAN } else { x }))
            }
            Some(_) => Val::Tagged(self.tagged(value)),
        }
    }

    /// The value must be known to be of the kind that `rep` holds.
    pub(super) fn get(&mut self, value: Value, rep: Rep) -> clif::Value {
        if rep == Rep::Tagged {
            return self.tagged(value);
        }
        match (self.val(value), rep) {
            (Val::Raw(held, raw), _) if held == rep => raw,
            (Val::RealOrNil(raw, _), Rep::Real) | (Val::LongOrNil(raw, _), Rep::Long) => raw,
            // Also after a check that can only fail, where any value of the right machine type will do.
            _ => {
                let word = self.tagged(value);
                self.untag(word, rep)
            }
        }
    }

    /// The value once it is known to be of type `ty`.
    pub(super) fn narrowed(&mut self, value: Value, ty: Type) -> Val {
        match Rep::of(ty) {
            Rep::Tagged => self.val(value),
            rep => Val::Raw(rep, self.get(value, rep)),
        }
    }

    /// Also sees through the checks that a constant has passed.
    pub(super) fn known_integer(&self, value: clif::Value) -> Option<i64> {
        let dfg = &self.b.func.dfg;
        match dfg.insts[dfg.value_def(value).inst()?] {
            clif::InstructionData::UnaryImm { imm, .. } => Some(imm.bits()),
            _ => None,
        }
    }

    pub(super) fn float_bits(&mut self, x: clif::Value) -> clif::Value {
        self.b.ins().bitcast(types::I64, MemFlagsData::new(), x)
    }

    /// On x86-64 a subtraction takes a wide constant from memory, where an addition would first load it.
    fn subtract_wide(&mut self, word: clif::Value, constant: u64) -> clif::Value {
        let constant = self.word(constant);
        self.b.ins().isub(word, constant)
    }

    pub(super) fn untag(&mut self, word: clif::Value, rep: Rep) -> clif::Value {
        match rep {
            Rep::Tagged => word,
            Rep::Int | Rep::Char => self.b.ins().ireduce(types::I32, word),
            Rep::Bool => self.b.ins().icmp_imm_u(IntCC::Equal, word, tags::TRUE as i64),
            Rep::Real => {
                let bits = self.subtract_wide(word, tags::REAL_START);
                self.b.ins().bitcast(types::F64, MemFlagsData::new(), bits)
            }
            Rep::Long => {
                let is_boxed = self.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, word, tags::POINTER_END as i64);
                self.usually(
                    is_boxed,
                    |this| this.b.ins().load(types::I64, TRUSTED, word, layout::BOXED_LONG),
                    |this| this.b.ins().iadd_imm_s(word, -(tags::LONG_ZERO as i64)),
                )
            }
        }
    }

    pub(super) fn tagged(&mut self, value: Value) -> clif::Value {
        if let Some(constant) = self.function.constant(value) {
            let bits = self.shop.linker.constant(self.thread, constant).bits();
            return self.word(bits);
        }
        let (tagged, present) = match self.val(value) {
            Val::Tagged(word) => return word,
            Val::Raw(rep, raw) => return self.tag(raw, rep),
            Val::RealOrNil(raw, upper) => (self.tag(raw, Rep::Real), self.real_is_present(upper)),
            Val::LongOrNil(raw, present) => (self.tag(raw, Rep::Long), present),
            Val::TypeTest(..) | Val::Comparison(..) => unreachable!("a deferred test has no use but its branch"),
        };
        let nil = self.word(tags::NIL);
        self.b.ins().select(present, tagged, nil)
    }

    pub(super) fn real_is_present(&mut self, upper: clif::Value) -> clif::Value {
        self.b.ins().icmp_imm_u(IntCC::NotEqual, upper, (tags::REAL_NIL >> 32) as i64)
    }

    fn tag(&mut self, raw: clif::Value, rep: Rep) -> clif::Value {
        match rep {
            Rep::Tagged => raw,
            Rep::Int | Rep::Char => {
                let wide = self.b.ins().uextend(types::I64, raw);
                self.b.ins().bor_imm_u(wide, if rep == Rep::Int { tags::INT } else { tags::CHAR } as i64)
            }
            Rep::Bool => {
                let (yes, no) = (self.word(tags::TRUE), self.word(tags::FALSE));
                self.b.ins().select(raw, yes, no)
            }
            Rep::Real => {
                let bits = self.float_bits(raw);
                self.subtract_wide(bits, tags::REAL_START.wrapping_neg())
            }
            Rep::Long => {
                let offset = self.b.ins().iadd_imm_s(raw, (tags::LONG_ZERO - tags::LONG_START) as i64);
                let is_huge = self.b.ins().ushr_imm_u(offset, i64::from((tags::REAL_START - tags::LONG_START).ilog2()));
                let boxed = |this: &mut Self| {
                    let object = this.allocate(16, ClassId::LONG);
                    this.b.ins().store(TRUSTED, raw, object, layout::BOXED_LONG);
                    this.publish();
                    object
                };
                self.usually(is_huge, boxed, |this| this.b.ins().iadd_imm_s(raw, tags::LONG_ZERO as i64))
            }
        }
    }
}
