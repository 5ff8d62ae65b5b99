//! The `builtin` methods of the library, and the accessors of slots. Each is lowered for one class of receiver.
//!
//! A builtin that is not expanded here is a native primitive of the runtime.

use tycoon_ir::{Binary, Check, ClassId, Comparison, Constant, Math, Op, Scalar, Slot, Type, Value};

use super::ClassKind;
use super::body::Lowering;
use crate::classes::DefId;
use crate::syntax::Name;

fn scalar(class: DefId) -> Option<Scalar> {
    Some(match class {
        DefId::BOOL => Scalar::Bool,
        DefId::INT => Scalar::Int,
        DefId::LONG => Scalar::Long,
        DefId::REAL => Scalar::Real,
        DefId::CHAR => Scalar::Char,
        _ => return None,
    })
}

fn scalar_op(kind: Scalar, selector: &str) -> Option<Op> {
    let (binary, compare) = (|op| Op::Binary(op, kind), |how| Op::Compare(how, kind));
    Some(match selector {
        "+" => binary(Binary::Add),
        "-" => binary(Binary::Subtract),
        "*" => binary(Binary::Multiply),
        "/" | "__divide" => binary(Binary::Divide),
        "%" => binary(Binary::Remainder),
        "&" => binary(Binary::And),
        "|" => binary(Binary::Or),
        "^" => binary(Binary::Xor),
        "<<" => binary(Binary::ShiftLeft),
        ">>" => binary(Binary::ShiftRight),
        "logicalShiftRight" => binary(Binary::LogicalShiftRight),
        "power" => binary(Binary::Power),
        "<" => compare(Comparison::Less),
        "<=" => compare(Comparison::LessOrEqual),
        ">" => compare(Comparison::Greater),
        ">=" => compare(Comparison::GreaterOrEqual),
        "__equal" => compare(Comparison::Equal),
        "!" => Op::Not,
        "asInt" => Op::Convert(kind, Scalar::Int),
        "asLong" => Op::Convert(kind, Scalar::Long),
        "asReal" => Op::Convert(kind, Scalar::Real),
        "__asChar" => Op::Convert(kind, Scalar::Char),
        "__bits" => Op::RealBits,
        "negated" => Op::Math(Math::Negate),
        "abs" => Op::Math(Math::Abs),
        "__sqrt" => Op::Math(Math::Sqrt),
        "floor" => Op::Math(Math::Floor),
        "ceiling" => Op::Math(Math::Ceiling),
        "truncated" => Op::Math(Math::Truncate),
        "sin" => Op::Math(Math::Sin),
        "cos" => Op::Math(Math::Cos),
        "tan" => Op::Math(Math::Tan),
        "asin" => Op::Math(Math::Asin),
        "acos" => Op::Math(Math::Acos),
        "atan" => Op::Math(Math::Atan),
        "exp" => Op::Math(Math::Exp),
        "ln" => Op::Math(Math::Ln),
        _ => return None,
    })
}

impl Lowering<'_> {
    /// `args` starts with the receiver, which is of class `class`.
    pub fn primitive(&mut self, class: ClassId, args: &[Value]) -> Value {
        let (owner, selector) = (self.place.class, self.program.types.classes.text(self.selector).to_owned());
        if let Some(op) = scalar(owner).and_then(|kind| scalar_op(kind, &selector)) {
            return self.arithmetic(op, args);
        }
        let expanded = match (selector.as_str(), args) {
            ("size" | "[]" | "[]:=" | "__put", _) => self.element_access(class, &selector, args),
            ("_new" | "__newIndexed" | "name" | "__superclasses" | "__subclasses", _) => {
                let ClassKind::ClassObject(def) = self.program.class_kind(class) else {
                    return self.raise_about_send("MethodNotImplementedError");
                };
                self.class_side(class, def, &selector, args)
            }
            ("__memo" | "__setMemo", _) => Some(self.memo(class, args)),
            ("shallowCopy", &[receiver]) => self.copy_of(class, receiver),
            ("clazz", &[receiver]) => Some(self.class_of(class, receiver)),
            _ => self.control(&selector, args),
        };
        expanded.unwrap_or_else(|| {
            let native = self.program.lowered.native(format!("{}.{selector}", self.program.types.classes.name(owner)));
            self.emit(Op::Native(native), args)
        })
    }

    fn arithmetic(&mut self, op: Op, args: &[Value]) -> Value {
        let (Op::Binary(_, kind) | Op::Compare(_, kind), &[receiver, operand]) = (op, args) else {
            return self.emit(op, args);
        };
        let is_shift = matches!(op, Op::Binary(op, _) if op.is_shift());
        let mut operand = self.checked(operand, if is_shift { Type::INT } else { kind.ty() });
        if matches!(op, Op::Binary(Binary::Divide | Binary::Remainder, Scalar::Int | Scalar::Long)) {
            operand = self.emit(Op::Check(Check::NonZero), &[operand]);
        }
        self.emit(op, &[receiver, operand])
    }

    fn control(&mut self, selector: &str, args: &[Value]) -> Option<Value> {
        self.traits().keeps_caller = !matches!(selector, "__choose" | "__try");
        let op = match selector {
            "nil" | "__rarely" => return Some(self.nil()),
            "true" | "false" => return Some(self.constant(Constant::Bool(selector == "true"))),
            "__legacy" => return Some(self.constant(Constant::Bool(self.is_legacy()))),
            "_typeCast" => return Some(args[1]),
            "__checkIndex" => return Some(self.checked_index(args[0], args[1], args[2])),
            "==" => return Some(self.emit(Op::Identical, args)),
            "__select" => return Some(self.emit(Op::Select, args)),
            "raise" | "__reraise" => return Some(self.emit(Op::Raise { again: selector != "raise" }, args)),
            "__choose" => {
                let run = self.apply_message(0);
                return Some(self.emit(Op::Choose(run), args));
            }
            "__try" => Op::Try(self.apply_message(0), self.apply_message(1)),
            "__accepts" => Op::Accepts,
            "__prefetch" => Op::Prefetch,
            "__known" => Op::Known,
            _ => return None,
        };
        Some(self.emit(op, &args[1..]))
    }

    /// Slot by slot for a plain object, so that the copy can stay virtual.
    fn copy_of(&mut self, class: ClassId, original: Value) -> Option<Value> {
        let layout = std::sync::Arc::clone(&self.program.shape(class).0);
        let is_plain = class > ClassId::CELL && matches!(self.program.class_kind(class), ClassKind::Instance(_));
        (is_plain && layout.elements.is_none()).then(|| {
            let contents: Vec<_> =
                layout.slots.iter().map(|&slot| self.emit(Op::LoadSlot(slot), &[original])).collect();
            self.emit(Op::New(class), &contents)
        })
    }

    /// Reads the memo, or with a second argument sets it. Text that can change keeps none.
    fn memo(&mut self, class: ClassId, args: &[Value]) -> Value {
        let is_fixed = matches!(self.program.behaviour(class), DefId::STRING | DefId::SYMBOL);
        match *args {
            [text] if is_fixed => self.emit(Op::LoadMemo, &[text]),
            [text, memo] if is_fixed => {
                let memo = self.checked(memo, Type::INT);
                self.emit(Op::StoreMemo, &[text, memo])
            }
            _ => self.constant(Constant::Int(0)),
        }
    }

    fn checked_index(&mut self, object: Value, index: Value, length: Value) -> Value {
        let [index, length] = [index, length].map(|value| self.checked(value, Type::INT));
        self.emit(Op::Check(Check::Bounds), &[index, length, object])
    }

    fn check_mutable(&mut self, object: Value) {
        if self.program.may_freeze() {
            self.emit(Op::Check(Check::Mutable), &[object]);
        }
    }

    fn element_access(&mut self, class: ClassId, selector: &str, args: &[Value]) -> Option<Value> {
        let (array, elements) = (args[0], self.program.shape(class).0.elements?);
        let length = self.emit(Op::Length, &[array]);
        let Some(&index) = args.get(1) else { return Some(length) };
        let index = self.checked_index(array, index, length);
        let Some(&value) = args.get(2) else { return Some(self.emit(Op::LoadElement(elements), &[array, index])) };
        self.check_mutable(array);
        let value = self.checked(value, elements.kind.ty());
        self.emit(Op::StoreElement(elements), &[array, index, value]);
        Some(if selector == "__put" { self.nil() } else { self.assigned(value) })
    }

    /// Makes an instance of `class` that has the environments of `from`, an object of class `from_class`.
    fn new_with_environments(
        &mut self,
        class: ClassId,
        from: Value,
        from_class: ClassId,
        length: Option<Value>,
    ) -> Value {
        let (layout, keys) = self.program.shape(class).clone();
        let mut content = |(&key, own): (&(DefId, Name), &Slot)| match self
            .program
            .slot(from_class, key)
            .filter(|_| key.1 == Name::ENVIRONMENT)
        {
            Some(slot) => Some(self.emit(Op::LoadSlot(slot), &[from])),
            None => (own.ty == Type::INT).then(|| self.constant(Constant::Int(0))),
        };
        let contents: Vec<_> = keys.iter().zip(&layout.slots).map(&mut content).collect();
        if layout.elements.is_none() {
            let contents: Vec<_> = contents.into_iter().map(|it| it.unwrap_or_else(|| self.nil())).collect();
            return self.emit(Op::New(class), &contents);
        }
        let length = length.unwrap_or_else(|| self.constant(Constant::Int(0)));
        let length = self.checked(length, Type::INT);
        let object = self.emit(Op::NewIndexed(class), &[length]);
        for (&slot, content) in layout.slots.iter().zip(contents) {
            content.inspect(|&content| self.store(object, slot, content));
        }
        object
    }

    fn class_side(&mut self, class: ClassId, def: DefId, selector: &str, args: &[Value]) -> Option<Value> {
        let classes = &mut self.program.types.classes;
        let related: Vec<_> = match selector {
            "name" => {
                let name = classes.name(def).into();
                let name = self.program.text_constant(name, false);
                return Some(self.constant(name));
            }
            "__superclasses" => classes.hierarchy(def).supers.iter().map(|(parent, _)| *parent).collect(),
            "__subclasses" => {
                let mut all = classes.public_library_classes();
                all.extend(classes.program_classes());
                all.into_iter()
                    .filter(|&it| classes.hierarchy(it).supers.iter().any(|(parent, _)| *parent == def))
                    .collect()
            }
            _ if def.is_sealed() => return Some(self.raise_about_send("MethodNotImplementedError")),
            _ => {
                let instances = self.program.class_id(ClassKind::Instance(def));
                return Some(self.new_with_environments(instances, args[0], class, args.get(1).copied()));
            }
        };
        let objects: Vec<_> = related.into_iter().map(|class| self.class_value(class)).collect();
        Some(self.array(&objects))
    }

    fn class_value(&mut self, def: DefId) -> Value {
        let constant = self.program.class_constant(def);
        self.constant(constant)
    }

    fn class_of(&mut self, class: ClassId, receiver: Value) -> Value {
        let def = self.program.behaviour(class);
        if matches!(def, DefId::TRUE | DefId::FALSE) {
            let [yes, no] = [DefId::TRUE, DefId::FALSE].map(|def| self.class_value(def));
            return self.emit(Op::Select, &[receiver, yes, no]);
        }
        if self.program.inner_ancestors(def).is_empty() {
            return self.class_value(def);
        }
        let object_class = self.program.class_id(ClassKind::ClassObject(def));
        self.new_with_environments(object_class, receiver, class, None)
    }

    /// A getter, or with a second argument a setter. With `moves`, a getter that leaves nil behind.
    pub fn accessor(&mut self, slot: Option<Slot>, args: &[Value], moves: bool) -> Value {
        let Some(slot) = slot else { return self.nil() };
        if let Some(&value) = args.get(1) {
            self.check_mutable(args[0]);
            self.store(args[0], slot, value);
            return self.assigned(value);
        }
        let value = self.emit(Op::LoadSlot(slot), args);
        if moves {
            let nil = self.nil();
            self.store(args[0], slot, nil);
        }
        value
    }
}
