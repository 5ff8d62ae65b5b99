//! The meaning of the pure operations, for constant folding and for the interpreter.

use crate::{Binary, Comparison, Constant, Math, Op, Scalar};

/// Applies an arithmetic or logical operation; `None` if it is neither, or the operands do not suit it.
pub fn apply(op: Op, args: &[Constant]) -> Option<Constant> {
    use Constant::{Bool, Char, Int, Long, Real};
    let real = f64::from_bits;
    Some(match (op, args) {
        (Op::Binary(op, _), &[Int(a), Int(b)]) => Int(integer(op, a.into(), b.into(), 32)? as i32),
        (Op::Binary(op, _), &[Long(a), Long(b)]) => Long(integer(op, a, b, 64)?),
        (Op::Binary(op, _), &[Long(a), Int(count)]) => Long(integer(op, a, count.into(), 64)?),
        (Op::Binary(op, _), &[Bool(a), Bool(b)]) => Bool(integer(op, a.into(), b.into(), 64)? != 0),
        (Op::Binary(op, _), &[Real(a), Real(b)]) => Constant::real(floating(op, real(a), real(b))?),
        (Op::Compare(how, _), &[Int(a), Int(b)]) => Bool(compare(how, a, b)),
        (Op::Compare(how, _), &[Long(a), Long(b)]) => Bool(compare(how, a, b)),
        (Op::Compare(how, _), &[Char(a), Char(b)]) => Bool(compare(how, a, b)),
        (Op::Compare(how, _), &[Bool(a), Bool(b)]) => Bool(compare(how, a, b)),
        (Op::Compare(how, _), &[Real(a), Real(b)]) => Bool(compare(how, real(a), real(b))),
        (Op::Math(function), &[Real(x)]) => Constant::real(math(function, real(x))),
        (Op::Convert(_, to), &[x]) => convert(x, to)?,
        (Op::RealBits, &[Real(x)]) => Long(if real(x).is_nan() { f64::NAN.to_bits() } else { x } as i64),
        (Op::Not, &[Bool(b)]) => Bool(!b),
        _ => return None,
    })
}

/// Works on 64 bits; for a `width` of 32 the caller keeps the low half.
fn integer(op: Binary, a: i64, b: i64, width: u32) -> Option<i64> {
    let count = b as u32 % width;
    Some(match op {
        Binary::Add => a.wrapping_add(b),
        Binary::Subtract => a.wrapping_sub(b),
        Binary::Multiply => a.wrapping_mul(b),
        Binary::Divide if b != 0 => a.wrapping_div(b),
        Binary::Remainder if b != 0 => a.wrapping_rem(b),
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::ShiftLeft => a << count,
        Binary::ShiftRight => a >> count,
        Binary::LogicalShiftRight => ((a as u64 & (u64::MAX >> (64 - width))) >> count) as i64,
        Binary::Divide | Binary::Remainder | Binary::Power => return None,
    })
}

pub fn floating(op: Binary, a: f64, b: f64) -> Option<f64> {
    Some(match op {
        Binary::Add => a + b,
        Binary::Subtract => a - b,
        Binary::Multiply => a * b,
        Binary::Divide => a / b,
        Binary::Remainder => a % b,
        Binary::Power => a.powf(b),
        _ => return None,
    })
}

#[inline]
pub fn math(function: Math, x: f64) -> f64 {
    match function {
        Math::Negate => -x,
        Math::Abs => x.abs(),
        Math::Sqrt => x.sqrt(),
        Math::Floor => x.floor(),
        Math::Ceiling => x.ceil(),
        Math::Truncate => x.trunc(),
        Math::Sin => x.sin(),
        Math::Cos => x.cos(),
        Math::Tan => x.tan(),
        Math::Asin => x.asin(),
        Math::Acos => x.acos(),
        Math::Atan => x.atan(),
        Math::Exp => x.exp(),
        Math::Ln => x.ln(),
    }
}

fn compare<T: PartialOrd>(how: Comparison, a: T, b: T) -> bool {
    match how {
        Comparison::Equal => a == b,
        Comparison::Less => a < b,
        Comparison::LessOrEqual => a <= b,
        Comparison::Greater => a > b,
        Comparison::GreaterOrEqual => a >= b,
    }
}

fn convert(x: Constant, to: Scalar) -> Option<Constant> {
    use Constant::{Char, Int, Long, Real};
    Some(match (x, to) {
        (Int(n), Scalar::Long) => Long(n.into()),
        (Int(n), Scalar::Real) => Constant::real(n.into()),
        (Int(n), Scalar::Char) => Char(n as u32),
        (Long(n), Scalar::Int) => Int(n as i32),
        (Long(n), Scalar::Real) => Constant::real(n as f64),
        (Real(bits), Scalar::Int) => Int(f64::from_bits(bits) as i32),
        (Real(bits), Scalar::Long) => Long(f64::from_bits(bits) as i64),
        (Char(code), Scalar::Int) => Int(code as i32),
        _ => return None,
    })
}
