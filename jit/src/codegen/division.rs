//! Integer division. By a constant it becomes a multiplication by the reciprocal, after Granlund and Montgomery.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use tycoon_ir::Constant;

use super::Generator;

fn integer(constant: Option<Constant>) -> Option<i64> {
    constant?.as_integer().filter(|&n| n != 0)
}

impl Generator<'_> {
    /// Truncates, and wraps where the instruction would trap: for the least number divided by -1.
    pub(super) fn divide(&mut self, a: clif::Value, b: clif::Value, divisor: Option<Constant>) -> clif::Value {
        if let Some(divisor) = integer(divisor) {
            let quotient = self.divide_by_constant(a, divisor.unsigned_abs());
            return if divisor < 0 { self.b.ins().ineg(quotient) } else { quotient };
        }
        let negates = self.b.ins().icmp_imm_s(IntCC::Equal, b, -1);
        self.usually(negates, |this| this.b.ins().ineg(a), |this| this.b.ins().sdiv(a, b))
    }

    pub(super) fn remainder(&mut self, a: clif::Value, b: clif::Value, divisor: Option<Constant>) -> clif::Value {
        let Some(magnitude) = integer(divisor).map(i64::unsigned_abs) else { return self.b.ins().srem(a, b) };
        let quotient = self.divide_by_constant(a, magnitude);
        let multiple = match magnitude.is_power_of_two() {
            true => self.b.ins().ishl_imm_u(quotient, i64::from(magnitude.ilog2())),
            false => self.b.ins().imul_imm_s(quotient, magnitude as i64),
        };
        self.b.ins().isub(a, multiple)
    }

    fn divide_by_constant(&mut self, a: clif::Value, divisor: u64) -> clif::Value {
        let width = self.b.func.dfg.value_type(a).bits();
        let log = divisor.next_power_of_two().ilog2();
        if divisor == 1 {
            return a;
        }
        let sign = self.b.ins().sshr_imm_u(a, i64::from(width - 1));
        if divisor.is_power_of_two() {
            // A negative number needs `divisor - 1` added, so that the shift rounds towards zero.
            let bias = self.b.ins().ushr_imm_u(if log == 1 { a } else { sign }, i64::from(width - log));
            let biased = self.b.ins().iadd(a, bias);
            return self.b.ins().sshr_imm_u(biased, i64::from(log));
        }
        let reciprocal = (1u128 << (width + log - 1)) / u128::from(divisor) + 1;
        let floor = if width == 32 {
            let wide = self.b.ins().sextend(types::I64, a);
            let product = self.b.ins().imul_imm_s(wide, reciprocal as i64);
            let floor = self.b.ins().sshr_imm_u(product, i64::from(width + log - 1));
            self.b.ins().ireduce(types::I32, floor)
        } else {
            // The reciprocal has its top bit set, so as a signed number it is short by 2^64, which adding `a` makes up.
            let reciprocal = self.word(reciprocal as u64);
            let high = self.b.ins().smulhi(a, reciprocal);
            let high = self.b.ins().iadd(high, a);
            self.b.ins().sshr_imm_u(high, i64::from(log - 1))
        };
        self.b.ins().isub(floor, sign)
    }
}
