//! Operations on numbers and Bools. Each must agree bit for bit with `tycoon_ir::eval`.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self as clif, AbiParam, InstBuilder, InstructionData, Opcode, Signature, types};
use tycoon_ir::{Binary, Comparison, Constant, Math, Scalar, Value};

use super::Generator;
use super::values::{Rep, Val};

unsafe extern "C" {
    safe fn sin(x: f64) -> f64;
    safe fn cos(x: f64) -> f64;
    safe fn tan(x: f64) -> f64;
    safe fn asin(x: f64) -> f64;
    safe fn acos(x: f64) -> f64;
    safe fn atan(x: f64) -> f64;
    safe fn exp(x: f64) -> f64;
    safe fn log(x: f64) -> f64;
    safe fn pow(x: f64, y: f64) -> f64;
    safe fn fmod(x: f64, y: f64) -> f64;
}

impl Generator<'_> {
    fn call_math(&mut self, function: *const (), args: &[clif::Value]) -> clif::Value {
        let (real, call_conv) = (AbiParam::new(types::F64), self.shop.backend().c_convention());
        let (signature, code) =
            (Signature { params: vec![real; args.len()], returns: vec![real], call_conv }, self.word(function as u64));
        self.call_code(signature, code, args)
    }

    /// One load, where Cranelift would build it in an integer register and move it over.
    fn pooled_real(&mut self, bits: u64) -> clif::Value {
        let constant = self.b.func.dfg.constants.insert(u128::from(bits).to_le_bytes()[..].into());
        let vector = self.b.ins().vconst(types::F64X2, constant);
        self.b.ins().extractlane(vector, 0)
    }

    /// The word and the count, if the two are its shifts to the left and to the right that together rotate it.
    fn as_rotation(&self, left: clif::Value, right: clif::Value) -> Option<(clif::Value, i64)> {
        let dfg = &self.b.func.dfg;
        let shift = |value, wanted| match dfg.insts[dfg.value_def(value).inst()?] {
            InstructionData::Binary { opcode, args: [word, count] } if opcode == wanted => {
                Some((word, self.known_integer(count)?))
            }
            _ => None,
        };
        let ((word, up), (same, down)) = (shift(left, Opcode::Ishl)?, shift(right, Opcode::Ushr)?);
        (word == same && up > 0 && down > 0 && up + down == i64::from(dfg.value_type(word).bits()))
            .then_some((word, down))
    }

    pub(super) fn binary(&mut self, op: Binary, kind: Scalar, args: &[Value]) -> clif::Value {
        let a = match self.function.constant(args[0]) {
            Some(Constant::Real(bits)) if !f64::from_bits(bits).is_nan() => self.pooled_real(bits),
            _ => self.get(args[0], kind.into()),
        };
        let b = self.get(args[1], if op.is_shift() { Rep::Int } else { kind.into() });
        let is_scalar = !self.b.func.dfg.value_type(a).is_vector();
        match (op, self.function.constant(args[1]).filter(|_| is_scalar)) {
            (Binary::Multiply, Some(Constant::Int(n @ 1..))) if n.count_ones() == 1 => {
                return self.b.ins().ishl_imm_u(a, i64::from(n.ilog2()));
            }
            // An addition can go to another register than its operand's.
            (Binary::Subtract, Some(Constant::Int(n))) => {
                return self.b.ins().iadd_imm_s(a, i64::from(n.wrapping_neg()));
            }
            (Binary::And, Some(Constant::Int(mask @ (0xff | 0xffff)))) => {
                let low = self.b.ins().ireduce(if mask == 0xff { types::I8 } else { types::I16 }, a);
                return self.b.ins().uextend(types::I32, low);
            }
            (Binary::Or | Binary::Xor, _) if is_scalar => {
                if let Some((word, count)) = self.as_rotation(a, b).or_else(|| self.as_rotation(b, a)) {
                    return self.b.ins().rotr_imm_u(word, count);
                }
            }
            // The reciprocal of a power of two is exact.
            (Binary::Divide, Some(Constant::Real(bits)))
                if bits << 12 == 0 && (1.0 / f64::from_bits(bits)).is_normal() =>
            {
                let reciprocal = self.b.ins().f64const(1.0 / f64::from_bits(bits));
                return self.b.ins().fmul(a, reciprocal);
            }
            _ => {}
        }
        match op {
            Binary::Divide if kind != Scalar::Real => self.divide(a, b, self.function.constant(args[1])),
            Binary::Remainder if kind != Scalar::Real => self.remainder(a, b, self.function.constant(args[1])),
            _ => self.operate(op, kind == Scalar::Real, a, b),
        }
    }

    /// All but the division of integers.
    fn operate(&mut self, op: Binary, is_real: bool, a: clif::Value, b: clif::Value) -> clif::Value {
        let ins = self.b.ins();
        match (op, is_real) {
            (Binary::Add, true) => ins.fadd(a, b),
            (Binary::Subtract, true) => ins.fsub(a, b),
            (Binary::Multiply, true) => ins.fmul(a, b),
            (Binary::Divide, _) => ins.fdiv(a, b),
            (Binary::Remainder, _) => self.call_math(fmod as *const (), &[a, b]),
            (Binary::Power, _) => self.call_math(pow as *const (), &[a, b]),
            (Binary::Add, _) => ins.iadd(a, b),
            (Binary::Subtract, _) => ins.isub(a, b),
            (Binary::Multiply, _) => ins.imul(a, b),
            (Binary::And, _) => ins.band(a, b),
            (Binary::Or, _) => ins.bor(a, b),
            (Binary::Xor, _) => ins.bxor(a, b),
            (Binary::ShiftLeft, _) => ins.ishl(a, b),
            (Binary::ShiftRight, _) => ins.sshr(a, b),
            (Binary::LogicalShiftRight, _) => ins.ushr(a, b),
        }
    }

    pub(super) fn compare(&mut self, how: Comparison, kind: Scalar, args: &[Value]) -> Val {
        let (a, b) = (self.get(args[0], kind.into()), self.get(args[1], kind.into()));
        let (integer, float) = match how {
            Comparison::Equal => (IntCC::Equal, FloatCC::Equal),
            Comparison::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
            Comparison::LessOrEqual => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Comparison::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
            Comparison::GreaterOrEqual => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
        };
        if kind == Scalar::Real {
            Val::Raw(Rep::Bool, self.b.ins().fcmp(float, a, b))
        } else {
            Val::Comparison(integer, a, b)
        }
    }

    pub(super) fn math(&mut self, function: Math, x: Value) -> clif::Value {
        let x = self.get(x, Rep::Real);
        let ins = self.b.ins();
        let in_library: extern "C" fn(f64) -> f64 = match function {
            Math::Negate => return ins.fneg(x),
            Math::Abs => return ins.fabs(x),
            Math::Sqrt => return ins.sqrt(x),
            Math::Floor => return ins.floor(x),
            Math::Ceiling => return ins.ceil(x),
            Math::Truncate => return ins.trunc(x),
            Math::Sin => sin,
            Math::Cos => cos,
            Math::Tan => tan,
            Math::Asin => asin,
            Math::Acos => acos,
            Math::Atan => atan,
            Math::Exp => exp,
            Math::Ln => log,
        };
        self.call_math(in_library as *const (), &[x])
    }

    pub(super) fn convert(&mut self, from: Scalar, to: Scalar, x: Value) -> clif::Value {
        let (x, target) = (self.get(x, from.into()), Rep::from(to).machine_type());
        let ins = self.b.ins();
        match (from, to) {
            (Scalar::Real, _) => ins.fcvt_to_sint_sat(target, x),
            (_, Scalar::Real) => ins.fcvt_from_sint(target, x),
            (_, Scalar::Long) => ins.sextend(target, x),
            (Scalar::Long, _) => ins.ireduce(target, x),
            _ => x,
        }
    }

    /// A NaN from outside may have any bits, some of which would pass for something else once tagged.
    pub(super) fn canonical(&mut self, x: clif::Value) -> clif::Value {
        let is_nan = self.b.ins().fcmp(FloatCC::Unordered, x, x);
        self.usually(is_nan, |this| this.b.ins().f64const(f64::NAN), |_| x)
    }

    pub(super) fn real_bits(&mut self, x: Value) -> clif::Value {
        let x = self.get(x, Rep::Real);
        let x = self.canonical(x);
        self.float_bits(x)
    }

    pub(super) fn not(&mut self, truth: Value) -> clif::Value {
        let truth = self.get(truth, Rep::Bool);
        self.b.ins().icmp_imm_u(IntCC::Equal, truth, 0)
    }

    pub(super) fn reduce(&mut self, op: Binary, vector: Value) -> Val {
        let rep = Rep::of(self.function.ty(vector));
        let vector = self.get(vector, rep);
        let first = self.b.ins().extractlane(vector, 0);
        let combine = |total, lane| {
            let lane = self.b.ins().extractlane(vector, lane);
            self.operate(op, false, total, lane)
        };
        Val::Raw(rep, (1..rep.vector_type().lane_count() as u8).fold(first, combine))
    }

    pub(super) fn splat(&mut self, x: Value) -> Val {
        let rep = Rep::of(self.function.ty(x));
        let x = self.get(x, rep);
        Val::Raw(rep, self.b.ins().splat(rep.vector_type(), x))
    }

    pub(super) fn select(&mut self, args: &[Value], rep: Rep) -> Val {
        let (condition, yes, no) = (self.get(args[0], Rep::Bool), self.get(args[1], rep), self.get(args[2], rep));
        Val::new(rep, self.b.ins().select(condition, yes, no))
    }
}
