//! Frame states: taking one, leaving through one, and starting from one.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Frame, Operand, Operands, Specialiser, Tier, mix};
use crate::{
    Check, ExitReason, FrameState, Function, Inst, Op, OriginId, Place, Saved, SavedFrame, SavedObject, SiteKey,
    StateId, Suspension, Terminator, Type, Value, ValueData,
};

/// A script is compiled in pieces of about this size; any other function in much longer ones.
const SCRIPT_PIECE: u32 = 400;
const FUNCTION_PIECE: u32 = 6000;

#[derive(Default)]
struct Snapshot {
    values: Vec<Value>,
    /// The virtual objects met so far.
    objects: Vec<Value>,
    places: FxHashMap<Value, Place>,
}

impl Specialiser<'_> {
    fn save(&self, snapshot: &mut Snapshot, operand: Operand) -> Saved {
        let value = self.current(operand.value);
        let place = *snapshot.places.entry(value).or_insert_with(|| {
            let is_virtual = self.virtuals.contains_key(&value);
            let list = if is_virtual { &mut snapshot.objects } else { &mut snapshot.values };
            list.push(value);
            (if is_virtual { Place::Object } else { Place::Value })(list.len() as u32 - 1)
        });
        Saved { place, hint: operand.hint }
    }

    fn snapshot(&self, waiting: bool) -> (Snapshot, Vec<SavedFrame>, Vec<SavedObject>) {
        let (mut snapshot, mut frames, mut objects) = (Snapshot::default(), Vec::new(), Vec::new());
        let last_of_program = self.frames.iter().rposition(|frame| !frame.source.traits.library);
        for (depth, frame) in self.frames.iter().enumerate() {
            let about_to_run = depth + 1 == self.frames.len() && !waiting;
            let needs_operands = about_to_run || frame.catching;
            // The program's last frame stays, and so does the sender of a primitive: a trace must have the line at fault.
            let is_kept = Some(depth) == last_of_program
                || self.frames.get(depth + 1).is_some_and(|callee| callee.source.traits.keeps_caller);
            if !needs_operands && !is_kept && frame.source.insts()[frame.pc as usize].tail {
                continue;
            }
            let live = frame.source.live_values(frame.pc, needs_operands).into_iter();
            let operand = |local: Value| frame.locals[local.index()].expect("a live value is defined");
            let locals = live.map(|local| (local, self.save(&mut snapshot, operand(local)))).collect();
            let &Frame { function, pc, catching, hot, context, .. } = frame;
            frames.push(SavedFrame { function, pc, locals, catching, hot, context });
        }
        while let Some(object) = snapshot.objects.get(objects.len()).map(|object| &self.virtuals[object]) {
            let slots = self.contents(object).into_iter().map(|content| self.save(&mut snapshot, content)).collect();
            objects.push(SavedObject { class: object.class, literal: object.literal(), slots });
        }
        (snapshot, frames, objects)
    }

    /// The virtual objects that the code from here on can still reach, in order.
    pub(super) fn reachable_virtuals(&self) -> Vec<Value> {
        let mut objects = self.snapshot(false).0.objects;
        objects.sort_unstable();
        objects
    }

    /// The state before the current instruction, or during it if the reason is `Calling`.
    pub(super) fn frame_state(&mut self, mut reason: ExitReason, observed: Option<Value>) -> StateId {
        let (snapshot, frames, objects) = self.snapshot(matches!(reason, ExitReason::Calling));
        if let ExitReason::WrongGuess { subject, .. } | ExitReason::Observed { subject, .. } = &mut reason {
            let observed = observed.map(|value| self.current(value));
            *subject = snapshot.values.iter().position(|&value| Some(value) == observed).map(|index| index as u32);
        }
        let suspension = Arc::new(Suspension { frames, objects, reason });
        self.out.states.push(FrameState { suspension, values: snapshot.values });
        StateId::new(self.out.states.len() - 1)
    }

    pub(super) fn wrong_guess(&mut self, site: SiteKey, subject: Option<Value>) -> StateId {
        self.frame_state(ExitReason::WrongGuess { site, subject: None }, subject)
    }

    pub(super) fn emit_guard(&mut self, check: Check, args: &[Value], state: StateId) -> Value {
        let ty = self.out.ty(args[0]).intersection(check.proves().unwrap_or(Type::ANY));
        let guard = self.emit(Op::Check(check), args, ty);
        guard.state = Some(state);
        guard.result
    }

    pub(super) fn guard_type(&mut self, value: Value, ty: Type, state: StateId) {
        let checked = self.emit_guard(Check::Type(ty), &[self.current(value)], state);
        self.narrow(value, checked);
    }

    /// Leaves the rest for later: once a piece of the outermost function is long, or a hot loop has been left behind.
    pub(super) fn end_piece_if_due(&mut self, next: &Inst) -> Option<()> {
        let frame = self.frame();
        let limit = if frame.source.traits.runs_once { SCRIPT_PIECE } else { FUNCTION_PIECE };
        let is_long = self.frames.len() == 1 && self.size > limit && frame.open_loop.is_none();
        let has_cooled = self.options.tier == Tier::Hot && frame.resumed && !frame.hot && self.loops_built > 0;
        if !(is_long || has_cooled) || !matches!(next.op, Op::Send(_)) {
            return Some(());
        }
        let state = self.frame_state(ExitReason::NextPiece, None);
        self.terminate(Terminator::Exit(state));
        None
    }

    pub(super) fn resume(&mut self, suspension: &Suspension, data: &[ValueData]) -> Option<Operand> {
        let arriving = |this: &mut Self, data: &ValueData| match data.constant {
            Some(constant) => this.constant(constant),
            None => this.out.new_param(Function::ENTRY, data.ty),
        };
        let values: Vec<_> = data.iter().map(|data| arriving(self, data)).collect();
        let objects: Vec<_> = suspension.objects.iter().map(|it| self.out.new_value(Type::exactly(it.class))).collect();
        let restore = |saved: &Saved| Operand {
            value: match saved.place {
                Place::Value(index) => values[index as usize],
                Place::Object(index) => objects[index as usize],
            },
            hint: saved.hint,
        };
        for (index, (object, &value)) in (0..).zip(suspension.objects.iter().zip(&objects)) {
            let slots: Operands = object.slots.iter().map(restore).collect();
            self.fill_virtual(value, object.literal, &slots, mix(0, index));
        }
        let waiting = matches!(suspension.reason, ExitReason::Calling);
        let result = waiting.then(|| self.out.new_param(Function::ENTRY, Type::ANY).into());
        self.resume_frames(&suspension.frames, &restore, result)
    }

    /// Re-enters the first of `frames`, as if its current instruction had called the others.
    fn resume_frames(
        &mut self,
        frames: &[SavedFrame],
        restore: &dyn Fn(&Saved) -> Operand,
        awaited: Option<Operand>,
    ) -> Option<Operand> {
        let Some((saved, inner)) = frames.split_first() else { return awaited };
        let source = self.program.source(saved.function);
        let is_tail_call = |caller: &Frame| caller.source.insts()[caller.pc as usize].tail && !caller.catching;
        let tail = self.frames.last().is_none_or(|caller| is_tail_call(caller) && !source.traits.keeps_caller);
        self.push_frame(saved.function, Arc::clone(&source), &[], tail);
        let frame = self.frame_mut();
        (frame.pc, frame.hot, frame.context) = (saved.pc, saved.hot, saved.context);
        saved.locals.iter().for_each(|(local, place)| frame.locals[local.index()] = Some(restore(place)));
        self.origin();

        let about_to_run = inner.is_empty() && awaited.is_none() && !saved.catching;
        if about_to_run && self.is_raising {
            let exception = self.emit_value(Op::Catch(OriginId(0)), &[]);
            self.raise(exception.into(), false);
            self.frames.pop();
            return None;
        }
        if about_to_run && saved.pc == 0 {
            return self.run_frame();
        }
        self.frame_mut().resumed = true;
        let result = if about_to_run {
            self.run_from(saved.pc)
        } else {
            let inst = &source.insts()[saved.pc as usize];
            let run_inner = |this: &mut Self| this.resume_frames(inner, restore, awaited);
            let result = match inst.op {
                Op::Try(_, handle) if saved.catching => {
                    let handler = self.local(inst.args[1]);
                    self.try_catch(run_inner, handle, handler, inst.tail)
                }
                _ => run_inner(self),
            };
            result.and_then(|result| {
                self.define(inst, result);
                self.run_from(saved.pc + 1)
            })
        };
        self.frames.pop();
        result
    }
}
