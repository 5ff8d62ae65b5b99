//! Turns a function that tail-calls itself into a loop.
//!
//! The loop's variables are the arguments and the slots of virtual objects. The body is built on the assumption that each
//! keeps the type it has on entry, and that what is virtual stays so. If a back edge says otherwise, the lesson is kept
//! and the body is built again. Lessons only ever widen, so this ends; and they outlast a retry of an outer loop, so
//! nesting does not multiply the attempts.

use super::path::{Fork, Path};
use super::{Guess, Operand, Operands, Specialiser, Tier, mix};
use crate::{Block, Edge, ExitReason, FunctionId, Op, Terminator, Type, Value};

pub(super) struct OpenLoop {
    /// The paths that start another round, each with its arguments.
    pub back_edges: Vec<(Path, Operands)>,
    receiver: Type,
}

/// What earlier attempts showed about one variable or virtual object of one loop.
#[derive(Clone, Copy)]
pub(super) struct Lesson {
    /// The types that back edges bring. For a virtual object, any lesson means that it escapes.
    brings: Type,
}

#[derive(Clone, Copy)]
enum Home {
    Argument(usize),
    Field(usize),
}

struct Variable {
    home: Home,
    key: u64,
    /// Its value at the header: a block parameter, or a virtual object that is assumed to stay.
    value: Value,
}

impl Specialiser<'_> {
    /// Makes a back edge, if this tail call starts another round of a loop that is being built.
    pub(super) fn continue_loop(&mut self, function: FunctionId, args: &[Operand]) -> bool {
        let receiver = self.ty(args[0].value);
        for depth in (0..self.frames.len()).rev() {
            let frame = &self.frames[depth];
            let same_literal = |(param, arg): (&Value, &Operand)| {
                let earlier = frame.locals[param.index()].and_then(|it| self.virtual_literal(it.value));
                earlier.zip(self.virtual_literal(arg.value)).is_none_or(|(a, b)| a == b)
            };
            let is_open = frame.open_loop.as_ref().is_some_and(|open| open.receiver == receiver);
            if frame.function == function && is_open && frame.source.body.params().iter().zip(args).all(same_literal) {
                let path = self.take_arm(args[0]).path;
                self.frames[depth].open_loop.as_mut().expect("seen above").back_edges.push((path, args.into()));
                return true;
            }
            if !frame.tail_called {
                break;
            }
        }
        false
    }

    pub(super) fn run_loop(&mut self) -> Option<Operand> {
        let params = self.frame().source.body.params().to_vec();
        let args: Operands = params.iter().map(|&param| self.local(param)).collect();
        let (checkpoint, is_inner) =
            (self.checkpoint(), self.frames.iter().rev().nth(1).is_some_and(|outer| outer.hot));
        let was_hot = is_inner || (self.options.tier == Tier::Hot && self.frame().hot);
        loop {
            self.frame_mut().hot = true;
            let (header, variables) = self.enter_loop(&args);
            let fork = self.fork();
            self.frame_mut().open_loop = Some(OpenLoop { back_edges: Vec::new(), receiver: self.ty(args[0].value) });
            if self.options.tier == Tier::First {
                let state = self.frame_state(ExitReason::HotLoop, None);
                self.emit(Op::Round { is_inner }, &[], Type::NIL).state = Some(state);
            }
            self.emit_poll();
            let result = self.run_from(0);
            let mut back_edges = self.frame_mut().open_loop.take().expect("set above").back_edges;
            if self.is_abandoned() {
                return None;
            }
            let loops = !back_edges.is_empty();
            let mut settled = true;
            for (path, args) in &mut back_edges {
                settled &= self.on_path(path, |this| this.close_loop(header, &variables, args, fork));
            }
            if loops && settled {
                self.note_loop();
                return result;
            }
            self.roll_back(&checkpoint);
            let frame = self.frame_mut();
            (frame.pc, frame.origin) = (0, None);
            params.iter().zip(&args).for_each(|(param, &arg)| frame.locals[param.index()] = Some(arg));
            if !loops {
                frame.hot = was_hot;
                return self.run_without_loop();
            }
        }
    }

    /// It only looked like a loop. Remembering that keeps nested look-alikes from doubling the work at each level.
    fn run_without_loop(&mut self) -> Option<Operand> {
        self.not_loops.insert(self.frame().chain);
        self.run_from(0)
    }

    fn variable_key(&self, name: u64) -> u64 {
        mix(self.frame().chain, name)
    }

    fn escape_key(&self, object: Value) -> u64 {
        self.variable_key(!self.virtuals[&object].birth)
    }

    fn read(&self, home: Home, args: &[Operand]) -> Operand {
        match home {
            Home::Argument(index) => args[index],
            Home::Field(index) => self.path.fields[index].content,
        }
    }

    /// The places that hold the loop's variables, each with its key.
    fn homes(&self, arguments: usize) -> Vec<(Home, u64)> {
        let mut homes: Vec<_> = (0..arguments).map(|i| (Home::Argument(i), self.variable_key(i as u64))).collect();
        let mut position = 0;
        for (index, field) in self.path.fields.iter().enumerate() {
            position = if index > 0 && self.path.fields[index - 1].owner == field.owner { position + 1 } else { 0 };
            if let Some(owner) = self.as_virtual(field.owner) {
                homes.push((Home::Field(index), self.variable_key(mix(owner.birth, position))));
            }
        }
        homes
    }

    fn allocate_what_escapes(&mut self, args: &[Operand]) {
        for object in self.reachable_virtuals() {
            if self.lessons.contains_key(&self.escape_key(object)) {
                self.real(object);
            }
        }
        for (home, key) in self.homes(args.len()) {
            if self.lessons.contains_key(&key) {
                self.real(self.read(home, args).value);
            }
        }
    }

    /// A variable of a sealed type that does not start as nil can stay untagged, unless the loop brings something else.
    fn narrow_variables(&mut self, homes: &[(Home, u64)], args: &[Operand]) {
        let stays_sealed = |&(home, key): &(Home, u64)| {
            let operand = self.read(home, args);
            operand
                .hint
                .sealed()
                .filter(|&sealed| self.lessons.get(&key).is_none_or(|lesson| lesson.brings.is(sealed)))
                .map(|_| operand)
        };
        let operands: Operands = homes.iter().filter_map(stays_sealed).collect();
        self.expect_numbers(operands.into_iter());
    }

    fn enter_loop(&mut self, args: &[Operand]) -> (Block, Vec<Variable>) {
        self.allocate_what_escapes(args);
        // An object that nothing refers to any more cannot change, so its slots need no variables.
        let (mut homes, live) = (self.homes(args.len()), self.reachable_virtuals());
        homes.retain(|&(home, _)| match home {
            Home::Argument(_) => true,
            Home::Field(index) => live.binary_search(&self.path.fields[index].owner).is_ok(),
        });
        if self.options.tier == Tier::Hot {
            self.narrow_variables(&homes, args);
            let anchor = self.wrong_guess(self.site(Guess::Invariants), None);
            self.emit(Op::Anchor, &[], Type::NIL).state = Some(anchor);
        }

        self.path.rare = false;
        let (header, mut entering, mut variables) = (self.out.new_block(), Vec::new(), Vec::new());
        for (home, key) in homes {
            let mut operand = self.read(home, args);
            let brings = self.lessons.get(&key).map(|lesson| lesson.brings);
            // So are nil and constant objects, whose types would widen if they changed.
            let stays = self.as_virtual(operand.value).is_some()
                || (brings.is_none() && !self.ty(operand.value).is_unboxed() && self.known(operand.value).is_some());
            if !stays {
                let value = self.current(operand.value);
                entering.push(value);
                operand.value = self.out.new_param(header, self.out.ty(value).union(brings.unwrap_or(Type::NEVER)));
            }
            match home {
                Home::Field(index) => self.path.fields[index].content = operand,
                Home::Argument(index) => {
                    let frame = self.frame_mut();
                    frame.locals[frame.source.body.params()[index].index()] = Some(operand);
                }
            }
            variables.push(Variable { home, key, value: operand.value });
        }
        self.terminate(Terminator::Jump(Edge { to: header, args: entering }));
        self.path.block = header;
        (header, variables)
    }

    /// Ends the current path with a jump to the header. Answers whether it kept to the header's assumptions.
    fn close_loop(&mut self, header: Block, variables: &[Variable], args: &[Operand], fork: Fork) -> bool {
        let (mut settled, mut passed) = (true, Vec::new());
        for variable in variables {
            let value = self.read(variable.home, args).value;
            let is_param = self.out[header].params.get(passed.len()) == Some(&variable.value);
            if is_param {
                // Passing the parameter itself, not a narrowed copy, shows later that it never changes.
                passed.push(if value == variable.value { value } else { self.real(value) });
            }
            if if is_param { !self.ty(value).is(self.out.ty(variable.value)) } else { value != variable.value } {
                let brings = self.ty(value);
                let lesson = self.lessons.entry(variable.key).or_insert(Lesson { brings });
                lesson.brings = lesson.brings.union(brings);
                settled = false;
            }
        }
        for index in fork.escaped..self.path.escaped.len() {
            let object = self.path.escaped[index].0;
            if !fork.predates(object) {
                self.lessons.insert(self.escape_key(object), Lesson { brings: Type::NEVER });
                settled = false;
            }
        }
        self.terminate(Terminator::Jump(Edge { to: header, args: passed }));
        settled
    }
}
