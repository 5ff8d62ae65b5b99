//! The operations other than sends: folded where their operands are known, and applied to virtual objects in place.

use smallvec::SmallVec;

use super::path::Contents;
use super::{Guess, Operand, Specialiser};
use crate::{Check, Comparison, Constant, Hint, Inst, Op, Scalar, Slot, Type, Value, eval};

impl Specialiser<'_> {
    pub(super) fn perform(&mut self, inst: &Inst, args: &[Operand]) -> Option<Operand> {
        let value = match inst.op {
            Op::Send(message) => return self.send(message, args, inst.tail),
            Op::Choose(message) => return self.choose(message, args, inst.tail),
            Op::Try(run, handle) => {
                return self.try_catch(|this| this.send(run, &args[..1], false), handle, args[1], inst.tail);
            }
            Op::Raise { again } => return self.raise(args[0], again),
            Op::Check(check) => return self.check(check, args),
            Op::Expect => return Some(args[0]),
            Op::Select => return Some(self.select(args)),
            Op::LoadSlot(slot) => return Some(self.load(args[0].value, slot)),
            Op::Capture(index) => return Some(self.capture(args[0].value, index as usize)),
            Op::StoreSlot(slot) => self.store(args[0].value, slot, args[1]),
            Op::Known => self.constant(Constant::Bool(self.known(args[0].value) == Some(Constant::Bool(true)))),
            Op::New(class) => self.new_virtual(class, None, args),
            Op::Closure { literal, receiver } => {
                let home = receiver.and_then(|index| self.ty(args[index as usize].value).class());
                let class = self.program.closure_class(literal, home);
                self.new_virtual(class, Some(literal), args)
            }
            Op::Is(ty) => self.type_test(args[0].value, ty),
            Op::Identical => {
                let is_number = |arg: &Operand| self.ty(arg.value).is_unboxed() && self.known(arg.value).is_none();
                if self.is_hot() && args.iter().any(is_number) {
                    self.expect_numbers(args.iter().copied());
                }
                self.identical(args[0].value, args[1].value)
            }
            Op::Accepts => self.accepts(args[0].value, args[1].value),
            Op::NewIndexed(_) | Op::Native(_) | Op::Foreign(..) => {
                let args = self.all_real(args);
                self.emit_fallible(inst.op, &args, inst.op.result_type())
            }
            op => {
                let args = self.all_real(args);
                self.fold(op, &args)
            }
        };
        Some(value.into())
    }

    pub(super) fn fold(&mut self, op: Op, args: &[Value]) -> Value {
        let constants: Option<SmallVec<[_; 2]>> = args.iter().map(|&arg| self.out.constant(arg)).collect();
        if let Some(folded) = constants.and_then(|constants| eval::apply(op, &constants)) {
            return self.constant(folded);
        }
        let result = self.emit_value(op, args);
        if op == Op::Not
            && let Some(&(value, ty, positive)) = self.type_tests.get(&args[0])
        {
            self.type_tests.insert(result, (value, ty, !positive));
        }
        result
    }

    fn boolean(&mut self, truth: bool) -> Value {
        self.constant(Constant::Bool(truth))
    }

    fn select(&mut self, args: &[Operand]) -> Operand {
        if let Some(Constant::Bool(condition)) = self.known(args[0].value) {
            return args[if condition { 1 } else { 2 }];
        }
        let values = self.all_real(args);
        let ty = self.out.ty(values[1]).union(self.out.ty(values[2]));
        self.emit(Op::Select, &values, ty).result.into()
    }

    pub(super) fn type_test(&mut self, value: Value, ty: Type) -> Value {
        let actual = self.ty(value);
        if actual.is(ty) || !actual.may_be(ty) {
            return self.boolean(actual.is(ty));
        }
        let test = self.emit_value(Op::Is(ty), &[self.current(value)]);
        self.type_tests.insert(test, (value, ty, true));
        test
    }

    fn identical(&mut self, a: Value, b: Value) -> Value {
        let (left, right) = (self.ty(a), self.ty(b));
        let common = left.intersection(right);
        if a == b || common == Type::NEVER {
            return self.boolean(a == b);
        }
        if left == Type::NIL || right == Type::NIL {
            return self.type_test(if left == Type::NIL { b } else { a }, Type::NIL);
        }
        let objects = common.intersection(Type::OBJECT);
        let by_address = objects == Type::NEVER
            || objects.class().is_some_and(|class| !self.program.layout(class).instances_identical);
        if by_address && (self.as_virtual(a).is_some() || self.as_virtual(b).is_some()) {
            return self.boolean(false);
        }
        let args = [self.real(a), self.real(b)];
        if let [Some(Constant::Object(x, _)), Some(Constant::Object(y, _))] = args.map(|arg| self.out.constant(arg)) {
            return self.boolean(x == y);
        }
        let scalar = [Scalar::Int, Scalar::Long, Scalar::Char, Scalar::Bool].into_iter().find(|kind| kind.ty() == left);
        match scalar.filter(|_| left == right) {
            Some(kind) => self.fold(Op::Compare(Comparison::Equal, kind), &args),
            None if by_address && !common.may_be(Type::LONG.union(Type::REAL)) => self.emit_value(Op::SameWord, &args),
            None => self.emit_value(Op::Identical, &args),
        }
    }

    fn accepts(&mut self, handler: Value, value: Value) -> Value {
        let Some(class) = self.ty(handler).class() else {
            let args = [self.real(handler), self.real(value)];
            return self.emit_value(Op::Accepts, &args);
        };
        if let Some(sealed) = self.program.accepts_only(class) {
            return self.type_test(value, Type::instances(sealed));
        }
        // True and False are types of their own, so a Bool must be looked at.
        let cases = self.ty(value).cases().filter(|cases| !cases.contains(&Type::BOOL));
        if let Some(cases) = cases {
            let accepted = |case: &Type| case.class().is_some_and(|case| self.program.accepts(class, case));
            let accepted: Vec<_> = cases.iter().copied().filter(accepted).collect();
            match accepted[..] {
                [] => return self.boolean(false),
                [only] => return self.type_test(value, only),
                _ => {}
            }
        }
        let args = [self.real(value)];
        self.emit_value(Op::AcceptedBy(class), &args)
    }

    fn load(&mut self, object: Value, slot: Slot) -> Operand {
        if let Some(Contents::Slots { first, layout }) = self.as_virtual(object).map(|object| &object.contents) {
            let content = self.path.fields[first + slot.index as usize].content;
            return Operand { value: content.value, hint: layout.slot_hints[slot.index as usize].or(content.hint) };
        }
        let hint = self.program.layout(slot.class).slot_hints[slot.index as usize];
        Operand { value: self.emit_value(Op::LoadSlot(slot), &[self.current(object)]), hint }
    }

    fn capture(&mut self, closure: Value, index: usize) -> Operand {
        // Captures never change, so they are still known after the closure has escaped.
        if let Some(Contents::Closure { captures, .. }) = self.virtuals.get(&closure).map(|object| &object.contents) {
            return captures[index];
        }
        let class = self.ty(closure).class().expect("a literal is compiled for its own class");
        let slot = self.program.layout(class).slots[index];
        self.load(closure, slot)
    }

    fn store(&mut self, object: Value, slot: Slot, content: Operand) -> Value {
        if let Some(&Contents::Slots { first, .. }) = self.as_virtual(object).map(|object| &object.contents) {
            self.effects += 1;
            // A join forgets narrowings, so a typed slot keeps the copy that is known to fit it.
            let value = if slot.ty == Type::ANY { content.value } else { self.current(content.value) };
            self.path.fields[first + slot.index as usize].content = Operand { value, hint: content.hint };
            return self.constant(Constant::Nil);
        }
        let args = [self.current(object), self.real(content.value)];
        self.emit_value(Op::StoreSlot(slot), &args);
        self.constant(Constant::Nil)
    }

    fn always_passes(&self, check: Check, args: &[Operand]) -> bool {
        let known = |index: usize| self.known(args[index].value);
        match check {
            Check::Type(ty) | Check::Receiver(ty, _) => self.ty(args[0].value).is(ty),
            Check::Bounds => {
                matches!((known(0), known(1)), (Some(Constant::Int(i)), Some(Constant::Int(n))) if (0..n).contains(&i))
            }
            Check::NonZero => known(0).is_some_and(|n| !matches!(n, Constant::Int(0) | Constant::Long(0))),
            Check::Mutable => self.as_virtual(args[0].value).is_some(),
            Check::True => false,
        }
    }

    /// A check that raises on failure. Where that would mean a way to a handler, or allocating an object for the
    /// exception to name, the guess is that it never fails.
    pub(super) fn check(&mut self, check: Check, args: &[Operand]) -> Option<Operand> {
        if self.always_passes(check, args) {
            return Some(args[0]);
        }
        let subject = args[0].value;
        let ty = self.ty(subject).intersection(check.proves().unwrap_or(Type::ANY));
        let names_virtual = args.iter().any(|arg| self.as_virtual(arg.value).is_some());
        let site = self.site(Guess::CheckPasses);
        let guesses = (names_virtual || !self.handlers.is_empty()) && ty != Type::NEVER && self.is_hot();
        let result = if guesses && self.feedback.failures(site) == 0 {
            let tested = if check == Check::Bounds { &args[..2] } else { &args[..1] };
            let tested = self.all_real(tested);
            let state = self.wrong_guess(site, None);
            self.emit_guard(check, &tested, state)
        } else {
            let values = self.all_real(args);
            self.emit_fallible(Op::Check(check), &values, ty)
        };
        if ty == Type::NEVER {
            return None;
        }
        self.narrow(subject, result);
        Some(Operand { value: if check.proves().is_some() { subject } else { result }, hint: Hint::None })
    }
}
