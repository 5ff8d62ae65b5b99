//! The text form, for `--dump` and for snapshots.
//!
//! Values and blocks are renumbered in order of appearance, so that the text does not depend on what was tried and
//! thrown away on the way.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use crate::{
    Block, Cfg, Check, Constant, Edge, Function, Inst, ObjectLiteral, Op, Program, StateId, Terminator, Type, Value,
};

pub fn display(function: &Function, program: &mut dyn Program) -> String {
    let order = Cfg::new(function).order;
    let mut printer = Printer { function, program, order: &order, numbers: FxHashMap::default() };
    let mut text = String::new();
    for &block in &order {
        let data = &function[block];
        let params: Vec<_> = data.params.iter().map(|&param| printer.definition(param)).collect();
        let cold = if data.cold { " cold" } else { "" };
        let _ = writeln!(text, "{}({}){cold}:", printer.block(block), params.join(", "));
        for inst in &data.insts {
            let _ = writeln!(text, "  {}", printer.inst(inst));
        }
        let _ = writeln!(text, "  {}", printer.terminator(&data.terminator));
    }
    text
}

struct Printer<'a> {
    function: &'a Function,
    program: &'a mut dyn Program,
    order: &'a [Block],
    numbers: FxHashMap<Value, usize>,
}

impl Printer<'_> {
    fn block(&self, block: Block) -> Block {
        Block::new(self.order.iter().position(|&other| other == block).unwrap_or_default())
    }

    fn ty(&self, ty: Type) -> String {
        if ty == Type::ANY {
            return "any".into();
        }
        let Some(cases) = ty.cases() else { return if ty.may_be(Type::NIL) { "object?" } else { "object" }.into() };
        let name = |case: &Type| match (*case, case.class()) {
            (Type::BOOL, _) | (_, None) => "Bool".into(),
            (_, Some(class)) => self.program.class_name(class),
        };
        cases.iter().map(name).collect::<Vec<_>>().join("|")
    }

    fn value(&mut self, value: Value) -> String {
        let next = self.numbers.len();
        match self.function.constant(value) {
            None => format!("v{}", self.numbers.entry(value).or_insert(next)),
            Some(Constant::Nil) => "nil".into(),
            Some(Constant::Bool(b)) => b.to_string(),
            Some(Constant::Int(n)) => n.to_string(),
            Some(Constant::Long(n)) => format!("{n}L"),
            Some(Constant::Real(bits)) => format!("{:?}", f64::from_bits(bits)),
            Some(Constant::Char(code)) => format!("{:?}", char::from_u32(code).unwrap_or_default()),
            Some(Constant::Object(object, class)) => match self.program.object(object) {
                ObjectLiteral::Text(text) => format!("{text:?}"),
                ObjectLiteral::Symbol(text) => format!("#{text:?}"),
                ObjectLiteral::Blank => format!("<{}>", self.program.class_name(class)),
            },
        }
    }

    fn values(&mut self, values: &[Value]) -> String {
        values.iter().map(|&value| self.value(value)).collect::<Vec<_>>().join(", ")
    }

    fn definition(&mut self, value: Value) -> String {
        format!("{}: {}", self.value(value), self.ty(self.function.ty(value)))
    }

    fn op(&mut self, op: Op) -> String {
        let lower = |thing: &dyn std::fmt::Debug| format!("{thing:?}").to_lowercase();
        let program = &mut *self.program;
        match op {
            Op::Binary(op, _) => lower(&op),
            Op::Reduce(op) => format!("reduce {}", lower(&op)),
            Op::Compare(how, _) => lower(&how),
            Op::Math(function) => lower(&function),
            Op::Convert(..) => "convert".into(),
            Op::Is(ty) => format!("is {}", self.ty(ty)),
            Op::Check(Check::Type(ty) | Check::Receiver(ty, _)) => format!("check {}", self.ty(ty)),
            Op::Check(check) => format!("check {}", lower(&check)),
            Op::New(class) | Op::NewIndexed(class) => format!("new {}", program.class_name(class)),
            Op::LoadSlot(slot) => format!("load .{}", program.layout(slot.class).slot_names[slot.index as usize]),
            Op::StoreSlot(slot) => format!("store .{}", program.layout(slot.class).slot_names[slot.index as usize]),
            Op::ReplaceLong(slot) => format!("replace .{}", program.layout(slot.class).slot_names[slot.index as usize]),
            Op::LoadElement(elements) => format!("load [{}]", lower(&elements.kind)),
            Op::StoreElement(elements) => format!("store [{}]", lower(&elements.kind)),
            Op::LoadVector(elements, offset) => format!("load vector {offset} [{}]", lower(&elements.kind)),
            Op::StoreVector(elements, offset) => format!("store vector {offset} [{}]", lower(&elements.kind)),
            Op::Native(native) => format!("native {}", program.native_name(native)),
            Op::Foreign(call, _) => format!("foreign {}", program.foreign(call).name),
            Op::Raise { again } => if again { "reraise" } else { "raise" }.into(),
            Op::Send(message) => format!("send {}", program.selector(message)),
            Op::Closure { literal, .. } => format!("closure {}", program.function_name(literal)),
            Op::Capture(index) => format!("capture {index}"),
            Op::Choose(_) => "choose".into(),
            Op::Try(..) => "try".into(),
            Op::Call(n) => format!("call {}", program.function_name(self.function.targets[n as usize].function)),
            Op::Dispatch(n) => {
                let site = &self.function.sites[n as usize];
                format!(
                    "send {} via {}",
                    program.selector(site.message),
                    if site.megamorphic { "table" } else { "cache" }
                )
            }
            Op::AcceptedBy(class) => format!("acceptedby {}", program.class_name(class)),
            Op::ClassOf { .. } => "classof".into(),
            Op::Round { .. } => "round".into(),
            Op::Count(_) => "count".into(),
            Op::Catch(_) => "catch".into(),
            Op::StartTrace(_) => "starttrace".into(),
            plain => lower(&plain),
        }
    }

    fn state(&mut self, state: StateId) -> String {
        let live: Vec<_> = self.function.passed_values(state).collect();
        format!("[{}]", self.values(&live))
    }

    fn inst(&mut self, inst: &Inst) -> String {
        let has_result = self.function.ty(inst.result) != Type::NIL;
        let mut text = if has_result { format!("{} = ", self.definition(inst.result)) } else { String::new() };
        text += if inst.tail { "tail " } else { "" };
        text += &format!("{} ({})", self.op(inst.op), self.values(&inst.args));
        text += if inst.caught { " caught" } else { "" };
        if let Some(state) = inst.state {
            text += &format!(" state {}", self.state(state));
        }
        text
    }

    fn edge(&mut self, edge: &Edge) -> String {
        format!("{}({})", self.block(edge.to), self.values(&edge.args))
    }

    fn terminator(&mut self, terminator: &Terminator) -> String {
        match terminator {
            Terminator::Jump(edge) => format!("jump {}", self.edge(edge)),
            Terminator::Branch(condition, [yes, no]) => {
                format!("branch {}, {}, {}", self.value(*condition), self.edge(yes), self.edge(no))
            }
            Terminator::Return(value) => format!("return {}", self.value(*value)),
            Terminator::Exit(state) => format!("exit {}", self.state(*state)),
            Terminator::Unreachable => "unreachable".into(),
        }
    }
}
