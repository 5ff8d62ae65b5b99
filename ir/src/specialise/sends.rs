//! Decides how a send finds its method, from the most certain knowledge to the least:
//!
//! 1. the receiver's class is known, or every class has the same method;
//! 2. the receiver has a sealed type, or is of one class unless nil: check that, and raise otherwise;
//! 3. a few classes are possible, or likely by its type or by what the site has met: test for each;
//! 4. an inline cache, which also gathers feedback, or the dispatch table if the site meets many classes.

use super::{Guess, Operand, Specialiser};
use crate::{
    Check, ClassId, Comparison, Constant, ExitReason, MessageId, Op, Scalar, SendSite, SiteKey, Terminator, Type, Value,
};

/// The most classes that a site tests for one by one.
const MAX_CASES: usize = 4;
/// After this many wrong guesses a site stops guessing.
const MAX_FAILURES: u32 = 4;

enum Prediction {
    Few(Vec<Type>),
    Many,
    Unknown,
}

impl Specialiser<'_> {
    pub(super) fn send(&mut self, message: MessageId, args: &[Operand], tail: bool) -> Option<Operand> {
        let receiver = args[0];
        let ty = self.ty(receiver.value);
        let known = ty.class().map(|class| self.program.resolve(class, message));
        if let Some(function) = known.or_else(|| self.program.universal(message)) {
            return self.invoke(function, args, tail);
        }
        if let Some(expected) = self.only_answering_type(receiver.value, message) {
            self.check(Check::Receiver(expected, message), &[receiver])?;
            return self.send(message, args, tail);
        }
        // Passing a function literal suggests a loop, and is worth a guess even in code that has run little.
        let passes_literal = self.has_virtual_closure(&args[1..]);
        let may_guess = self.is_hot() || (passes_literal && !self.path.rare);
        let site = self.site(Guess::Receiver);
        let prediction = if may_guess { self.predict(receiver, message, site) } else { Prediction::Unknown };
        match (prediction, ty.cases()) {
            (Prediction::Few(cases), _) => self.switch(&cases, Some(site), message, args, tail),
            (_, Some(cases)) if cases.len() == 2 => self.switch(&cases, None, message, args, tail),
            (Prediction::Many, _) => self.dispatch(message, args, tail, true),
            (Prediction::Unknown, _) if !may_guess => self.dispatch(message, args, tail, false),
            (Prediction::Unknown, _) if !self.options.may_observe => self.dispatch(message, args, tail, self.is_hot()),
            (Prediction::Unknown, _) => {
                let state = self.frame_state(ExitReason::Observed { site, subject: None }, Some(receiver.value));
                if passes_literal {
                    // Once the literal had escaped, the variables that it captures would stay on the heap.
                    self.terminate(Terminator::Exit(state));
                    return None;
                }
                self.emit(Op::Warm, &[], Type::NIL).state = Some(state);
                self.dispatch(message, args, tail, false)
            }
        }
    }

    /// The one type of receiver for which the send does not simply raise.
    fn only_answering_type(&mut self, receiver: Value, message: MessageId) -> Option<Type> {
        let ty = self.ty(receiver);
        let frame = self.frame();
        let inst = &frame.source.insts()[frame.pc as usize];
        let trusted = self.options.trusts_sealed_types && matches!(inst.op, Op::Send(_));
        let declared = frame.source.hints[inst.args[0].index()].sealed().filter(|&sealed| trusted && sealed.is(ty));
        let expected = Some(ty.without(Type::NIL)).filter(|rest| rest.class().is_some()).or(declared)?;
        (!ty.may_be(Type::NIL) || !self.program.understands(ClassId::NIL, message)).then_some(expected)
    }

    fn predict(&mut self, receiver: Operand, message: MessageId, site: SiteKey) -> Prediction {
        if self.feedback.failures(site) >= MAX_FAILURES {
            return Prediction::Many;
        }
        let ty = self.ty(receiver.value);
        let possible = |classes: Vec<ClassId>| {
            let mut types = Vec::new();
            for case in classes.into_iter().map(Type::instances) {
                if case.is(ty) && !types.contains(&case) {
                    types.push(case);
                }
            }
            types
        };
        let expected = match (ty.without(Type::NIL).cases(), receiver.hint.sealed()) {
            (Some(cases), _) => cases,
            (None, Some(sealed)) => possible(sealed.class().into_iter().collect()),
            (None, None) => possible(self.program.candidates(receiver.hint, message)),
        };
        let mut cases = possible(self.feedback.receivers(site.precise));
        if cases.is_empty() && expected.is_empty() {
            cases = possible(self.feedback.receivers(site.general));
            // What other callers of a shared method have passed is a fair guess only if they all agree.
            if cases.len() > 1 && self.frame().source.traits.library {
                return Prediction::Unknown;
            }
        }
        // After a failure, a case too many costs less than another recompilation; and what was expected may well have
        // been met, for a guess that holds leaves no record.
        let as_expected = cases.is_empty() || self.feedback.failures(site) > 0;
        let unseen: Vec<_> = expected.into_iter().filter(|case| !cases.contains(case)).collect();
        if as_expected && cases.len() + unseen.len() <= MAX_CASES {
            cases.extend(unseen);
        }
        match cases.len() {
            0 => Prediction::Unknown,
            1..=MAX_CASES => Prediction::Few(cases),
            _ => Prediction::Many,
        }
    }

    /// Sends to each of `cases` in turn. Unless they are a `guess`, they cover the receiver's type.
    fn switch(
        &mut self,
        cases: &[Type],
        guess: Option<SiteKey>,
        message: MessageId,
        args: &[Operand],
        tail: bool,
    ) -> Option<Operand> {
        let (receiver, fork, mut arms) = (args[0].value, self.fork(), Vec::new());
        let (&last, others) = cases.split_last().expect("there is a case");
        let objects = cases.iter().filter(|case| case.is(Type::OBJECT)).count();
        let is_guessed = guess.is_some() && objects == cases.len();
        let class = (objects > 1).then(|| self.emit_value(Op::ClassOf { is_guessed }, &[self.current(receiver)]));
        self.frame_mut().receivers = cases.len() as u32;
        for &case in others {
            let test = self.case_test(receiver, class, case);
            let other = self.branch(test);
            arms.extend(self.send(message, args, tail).map(|result| self.take_arm(result)));
            self.path = other;
        }
        match guess.filter(|_| !self.ty(receiver).is(last)) {
            None => self.refine(receiver, last),
            Some(site) if class.is_some() => {
                let (test, state) = (self.case_test(receiver, class, last), self.wrong_guess(site, Some(receiver)));
                self.emit_guard(Check::True, &[test], state);
                self.refine(receiver, last);
            }
            Some(site) => {
                let state = self.wrong_guess(site, Some(receiver));
                self.guard_type(receiver, last, state);
            }
        }
        arms.extend(self.send(message, args, tail).map(|result| self.take_arm(result)));
        self.merge(arms, fork)
    }

    fn case_test(&mut self, receiver: Value, class: Option<Value>, case: Type) -> Value {
        let Some((class, id)) = class.zip(case.class()).filter(|_| case.is(Type::OBJECT)) else {
            return self.type_test(receiver, case);
        };
        let id = self.constant(Constant::Int(id.0 as i32));
        let test = self.emit_value(Op::Compare(Comparison::Equal, Scalar::Int), &[class, id]);
        self.type_tests.insert(test, (receiver, case, true));
        test
    }

    fn dispatch(&mut self, message: MessageId, args: &[Operand], tail: bool, megamorphic: bool) -> Option<Operand> {
        if megamorphic {
            self.expect_numbers(args[1..].iter().copied());
        }
        let values = self.all_real(args);
        let params = self.param_types(Type::ANY, &values[1..]);
        let mut immediates = (0..ClassId::CELL.0).map(ClassId);
        let is_for_objects = megamorphic && !immediates.any(|class| self.program.understands(class, message));
        self.out.sites.push(SendSite { message, params, key: self.site(Guess::Receiver), megamorphic, is_for_objects });
        self.emit_call(Op::Dispatch(self.out.sites.len() as u32 - 1), &values, tail)
    }

    /// Guesses that the operands of sealed types are not nil, so that they need no tags. Callers that pass the same
    /// kinds of values then also share one version of the callee.
    pub(super) fn expect_numbers(&mut self, operands: impl Iterator<Item = Operand>) {
        let (site, mut state) = (self.site(Guess::Numbers), None);
        if self.path.rare || self.feedback.failures(site) > 0 {
            return;
        }
        for Operand { value, hint } in operands {
            if let Some(sealed) = hint.sealed().filter(|&sealed| sealed != self.ty(value) && sealed.is(self.ty(value)))
            {
                let state = *state.get_or_insert_with(|| self.wrong_guess(site, None));
                self.guard_type(value, sealed, state);
            }
        }
    }

    /// What a callee is compiled for: its receiver, the arguments that need no tag, and the literal of each function
    /// object. Other classes would multiply its versions to save one check.
    pub(super) fn param_types(&self, receiver: Type, args: &[Value]) -> Vec<Type> {
        let worthwhile = |ty: &Type| ty.is_unboxed() || ty.class().is_some_and(|c| self.program.is_closure_class(c));
        let rest = args.iter().map(|&arg| Some(self.out.ty(arg)).filter(worthwhile).unwrap_or(Type::ANY));
        std::iter::once(receiver).chain(rest).collect()
    }
}
