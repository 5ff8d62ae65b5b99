//! Learns from code that has left through a frame state, and compiles what follows.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use tycoon_ir::{Entry, ExitReason, Tier, Type, ValueData};
use tycoon_runtime::{Thread, Value};

use super::Compiler;
use super::stages::Made;
use crate::codegen::{self, Convention};
use crate::linker::{as_constant, class_of};
use crate::records::{Exit, Lineage};

impl Compiler {
    /// The values of an exit, from the words that it passes.
    pub fn exit_values(&mut self, thread: &Thread, exit: &Exit, words: &[u64]) -> Vec<Value> {
        let mut words = words.iter();
        let actual = |data: &ValueData| match data.constant {
            Some(constant) => self.shop.linker.constant(thread, constant),
            None => thread.keep(codegen::decode(thread, data.ty, *words.next().expect("one word for each value"))),
        };
        exit.values.iter().map(actual).collect()
    }

    /// Learns from an exit that is taken for the first time, and compiles what follows it. `passed` holds its values,
    /// and is left holding the parameters of the code that is answered.
    pub fn continuation(&mut self, thread: &Thread, exit: &Exit, passed: &mut Vec<u64>) -> usize {
        if exit.code.load(Acquire) != 0 {
            return exit.code.load(Acquire);
        }
        let actual = self.exit_values(thread, exit, passed);
        let lineage = self.learn_from(exit, &actual);
        let runs_once = matches!(exit.suspension.reason, ExitReason::NextPiece)
            && self.shop.linker.program.source(exit.suspension.frames[0].function).traits.runs_once;
        if !runs_once {
            // A poll is only left when it has raised.
            let kind = if let ExitReason::Paused = exit.suspension.reason { Entry::Raise } else { Entry::Resume };
            let entry = kind(Arc::clone(&exit.suspension), exit.values.clone());
            let may_be_last =
                matches!(exit.suspension.reason, ExitReason::NextPiece) && !exit.was_taken.swap(true, Relaxed);
            let made = if may_be_last {
                self.draft(thread, &entry, Convention::Buffer, lineage)
            } else {
                Made::Code(self.compile(thread, &entry, Convention::Buffer, lineage))
            };
            exit.code.store(made.code().unwrap_or(0), Release);
            return self.hand_out(thread, made);
        }
        // The rest of a script can be compiled for the very values that it will have.
        let exactly = |(data, &value): (&ValueData, _)| ValueData {
            ty: Type::instances(class_of(value)),
            constant: data.constant.or(as_constant(value)),
        };
        let values: Vec<_> = exit.values.iter().zip(&actual).map(exactly).collect();
        *passed =
            values.iter().zip(&actual).filter(|(data, _)| data.constant.is_none()).map(|(_, it)| it.bits()).collect();
        let made =
            self.draft(thread, &Entry::Resume(Arc::clone(&exit.suspension), values), Convention::Buffer, lineage);
        self.hand_out(thread, made)
    }

    /// Answers the lineage of the continuation.
    fn learn_from(&mut self, exit: &Exit, values: &[Value]) -> Lineage {
        let (observations, reason) = (self.shop.observations(), exit.suspension.reason);
        if let ExitReason::WrongGuess { site, subject: Some(subject) }
        | ExitReason::Observed { site, subject: Some(subject) } = reason
        {
            observations.note_receiver(site, class_of(values[subject as usize]));
        }
        let mut lineage = Lineage { exits: exit.lineage.exits + 1, is_draft: false, ..exit.lineage.clone() };
        match reason {
            ExitReason::WrongGuess { site, .. } => {
                observations.note_failure(site);
                self.stats.wrong_guesses += 1;
            }
            ExitReason::FirstVisit(choice) => {
                // The program has entered another phase, so the old counts say nothing of how rare this will be.
                let others = observations.count(choice.opposite()).load(Acquire);
                observations.count(choice).store(others, Release);
                self.stats.wrong_guesses += 1;
            }
            ExitReason::Observed { .. } => self.stats.warmed_sends += 1,
            ExitReason::HotLoop if exit.lineage.is_draft => return lineage,
            ExitReason::HotLoop => lineage.tier = Tier::Hot,
            ExitReason::NextPiece | ExitReason::Paused | ExitReason::Calling => {
                let is_hot = exit.suspension.frames.last().is_some_and(|frame| frame.hot);
                return Lineage { exits: 1, tier: if is_hot { lineage.tier } else { self.shop.first_tier }, ..lineage };
            }
        }
        lineage.unit.as_ref().inspect(|unit| unit.invalidate(lineage.generation, lineage.tier));
        lineage
    }
}
