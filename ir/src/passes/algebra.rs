//! Rewrites arithmetic into cheaper or more usual forms.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use crate::{Binary, Cfg, Check, Comparison, Constant, ElementKind, Function, Inst, Op, Scalar, Value, eval};

#[derive(Default)]
struct Facts {
    /// From a remainder by a power of two to its dividend, and the mask of the bits that decide it.
    remainders: FxHashMap<Value, (Value, Constant)>,
    /// From an integer to the one that it differs from by a constant, and that constant.
    offsets: FxHashMap<Value, (Value, Constant)>,
    /// Integers that are not negative.
    natural: FxHashSet<Value>,
}

pub(super) fn run(function: &mut Function) {
    let mut facts = Facts::default();
    for block in Cfg::new(function).order {
        for mut inst in std::mem::take(&mut function[block].insts) {
            if is_commutative(inst.op) && function.constant(inst.args[0]).is_some() {
                inst.args.swap(0, 1);
            }
            let before = facts.rewrite(function, &mut inst);
            if facts.gives_natural(function, &inst) {
                facts.natural.insert(inst.result);
            }
            function[block].insts.extend(before.into_iter().chain([inst]));
        }
    }
}

impl Facts {
    /// May answer an instruction that must go before.
    fn rewrite(&mut self, function: &mut Function, inst: &mut Inst) -> Option<Inst> {
        let (operand, constant) = (*inst.args.first()?, function.constant(*inst.args.get(1)?)?);
        match inst.op {
            Op::Binary(op @ (Binary::Divide | Binary::Remainder), kind) if self.natural.contains(&operand) => {
                let (mask, shift) = as_power_of_two(constant)?;
                let (op, constant) =
                    if op == Binary::Divide { (Binary::ShiftRight, shift) } else { (Binary::And, mask) };
                (inst.op, inst.args[1]) = (Op::Binary(op, kind), function.new_constant(constant));
            }
            Op::Binary(op @ (Binary::Add | Binary::Subtract), kind @ (Scalar::Int | Scalar::Long)) => {
                let zero = if kind == Scalar::Int { Constant::Int(0) } else { Constant::Long(0) };
                let (base, offset) = self.offsets.get(&operand).copied().unwrap_or((operand, zero));
                let offset = eval::apply(Op::Binary(op, kind), &[offset, constant])?;
                self.offsets.insert(inst.result, (base, offset));
                if base != operand {
                    (inst.op, inst.args) =
                        (Op::Binary(Binary::Add, kind), smallvec![base, function.new_constant(offset)]);
                }
            }
            Op::Binary(Binary::Remainder, _) => {
                _ = self.remainders.insert(inst.result, (operand, as_power_of_two(constant)?.0))
            }
            Op::Compare(Comparison::Equal, kind) if constant.as_integer() == Some(0) => {
                let &(dividend, mask) = self.remainders.get(&operand)?;
                let args = [dividend, function.new_constant(mask)];
                let masked = function.new_inst(Op::Binary(Binary::And, kind), &args, kind.ty(), inst.origin);
                inst.args[0] = masked.result;
                return Some(masked);
            }
            _ => {}
        }
        None
    }

    fn gives_natural(&self, function: &Function, inst: &Inst) -> bool {
        let integer = |position: usize| function.constant(inst.args[position]).and_then(Constant::as_integer);
        let is_natural = |position: usize| self.natural.contains(&inst.args[position]) || integer(position) >= Some(0);
        match inst.op {
            Op::Length | Op::Check(Check::Bounds) | Op::Convert(Scalar::Char, _) => true,
            Op::LoadElement(elements) => elements.kind == ElementKind::Byte,
            Op::Binary(_, Scalar::Real | Scalar::Bool) => false,
            Op::Binary(Binary::And, _) => is_natural(0) || is_natural(1),
            Op::Binary(Binary::Or | Binary::Xor | Binary::Divide, _) => is_natural(0) && is_natural(1),
            Op::Binary(Binary::Remainder | Binary::ShiftRight, _) | Op::Convert(Scalar::Int, Scalar::Long) => {
                is_natural(0)
            }
            Op::Binary(Binary::LogicalShiftRight, _) => matches!(integer(1), Some(1..32)),
            _ => false,
        }
    }
}

fn is_commutative(op: Op) -> bool {
    use Binary::{Add, And, Multiply, Or, Xor};
    matches!(op, Op::Binary(Add | Multiply | And | Or | Xor, _) | Op::Compare(Comparison::Equal, _))
}

/// The mask of the bits below it, and its logarithm.
fn as_power_of_two(constant: Constant) -> Option<(Constant, Constant)> {
    let n = constant.as_integer().filter(|&n| n > 0 && n.count_ones() == 1)?;
    let mask = if let Constant::Int(n) = constant { Constant::Int(n - 1) } else { Constant::Long(n - 1) };
    Some((mask, Constant::Int(n.ilog2() as i32)))
}
