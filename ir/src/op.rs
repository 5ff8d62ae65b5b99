//! The operations of the IR. The comment on each lists its arguments.

use crate::{Choice, ClassId, Elements, ForeignId, FunctionId, MessageId, NativeId, ObjectId, OriginId, Slot, Type};

pub const VECTOR_BYTES: u32 = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Constant {
    Nil,
    Bool(bool),
    Int(i32),
    Long(i64),
    /// By its bits, so that constants can be compared and hashed.
    Real(u64),
    Char(u32),
    Object(ObjectId, ClassId),
}

impl Constant {
    pub fn real(x: f64) -> Self {
        Self::Real(x.to_bits())
    }

    /// Of an Int or a Long.
    pub fn as_integer(self) -> Option<i64> {
        match self {
            Self::Int(n) => Some(n.into()),
            Self::Long(n) => Some(n),
            _ => None,
        }
    }

    pub fn ty(self) -> Type {
        match self {
            Self::Nil => Type::NIL,
            Self::Bool(_) => Type::BOOL,
            Self::Int(_) => Type::INT,
            Self::Long(_) => Type::LONG,
            Self::Real(_) => Type::REAL,
            Self::Char(_) => Type::CHAR,
            Self::Object(_, class) => Type::exactly(class),
        }
    }
}

/// The kind of operand that an arithmetic operation takes.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Scalar {
    Bool,
    Int,
    Long,
    Real,
    Char,
}

impl Scalar {
    pub fn ty(self) -> Type {
        match self {
            Self::Bool => Type::BOOL,
            Self::Int => Type::INT,
            Self::Long => Type::LONG,
            Self::Real => Type::REAL,
            Self::Char => Type::CHAR,
        }
    }
}

/// Integers wrap, a divisor is never zero, and a shift count is an Int taken modulo the width.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    LogicalShiftRight,
    Power,
}

impl Binary {
    pub fn is_shift(self) -> bool {
        matches!(self, Self::ShiftLeft | Self::ShiftRight | Self::LogicalShiftRight)
    }
}

/// A function from Real to Real.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Math {
    Negate,
    Abs,
    Sqrt,
    Floor,
    Ceiling,
    Truncate,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Exp,
    Ln,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Comparison {
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// A test that answers its first argument, which later instructions use so that they cannot move above it.
///
/// On failure it leaves through its frame state if it has one, and otherwise raises the fault named here.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Check {
    /// (value): a type error.
    Type(Type),
    /// (value): the message is not understood if the value is nil, else a type error.
    Receiver(Type, MessageId),
    /// (index, length, object): index out of bounds. With a frame state it has no use for the object.
    Bounds,
    /// (divisor): division by zero.
    NonZero,
    /// (object): write to an immutable object.
    Mutable,
    /// (condition): always has a frame state.
    True,
}

impl Check {
    /// The type that the value has afterwards, for the checks that test one.
    pub fn proves(self) -> Option<Type> {
        match self {
            Self::Type(ty) | Self::Receiver(ty, _) => Some(ty),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Op {
    /// (a, b)
    Binary(Binary, Scalar),
    /// (a, b)
    Compare(Comparison, Scalar),
    /// (x)
    Math(Math),
    /// (x): from the first kind to the second. A Real saturates; an Int becomes a Char only if it is a scalar value.
    Convert(Scalar, Scalar),
    /// (x): a Real's bits as a Long, with all NaNs alike.
    RealBits,
    /// (b)
    Not,
    /// (condition, a, b)
    Select,
    /// (a, b): identity, which compares numbers and characters by value.
    Identical,
    /// (a, b): identity, where comparing the tagged words decides it.
    SameWord,
    /// (value)
    Is(Type),
    /// (value): the id of its class as an Int. If it `is_guessed` to be an object, anything else may take very long.
    ClassOf {
        is_guessed: bool,
    },
    /// (value): the same value, with the type that a dominating branch has proved.
    Refine,
    Check(Check),
    /// (handler, value): whether the value's class conforms to the parameter type of the function object.
    Accepts,
    /// (value): the same, for a function object of the given class.
    AcceptedBy(ClassId),

    /// (slots..)
    New(ClassId),
    /// (length): an indexed object of zeros or nils. Raises if the length is negative or memory is short.
    NewIndexed(ClassId),
    /// (object)
    LoadSlot(Slot),
    /// (object, value)
    StoreSlot(Slot),
    /// (object)
    Length,
    /// (object): the Int that an indexed object keeps beside its length. It starts as zero.
    LoadMemo,
    /// (object, value)
    StoreMemo,
    /// (value): brings it into the cache, if it is an object.
    Prefetch,
    /// (object, checked index)
    LoadElement(Elements),
    /// (object, checked index, value)
    StoreElement(Elements),
    /// (arguments..)
    Native(NativeId),
    /// (receiver, arguments..): calls a C function whose result has the given type.
    Foreign(ForeignId, Type),
    /// (exception): never continues. `again` keeps the trace of an earlier raise.
    Raise {
        again: bool,
    },

    // Source form only.
    /// (receiver, arguments..)
    Send(MessageId),
    /// (captures..): a function object. `receiver` says which capture is the receiver of the method.
    Closure {
        literal: FunctionId,
        receiver: Option<u32>,
    },
    /// (function object)
    Capture(u32),
    /// (condition, a, b): sends the message to `a` or to `b`.
    Choose(MessageId),
    /// (body, handler): sends the first message to the body, and if that raises, the second to the handler.
    Try(MessageId, MessageId),
    /// (condition): true only if the optimiser knows that the condition is.
    Known,
    /// (value): the same value under another hint.
    Expect,

    // Optimised form only.
    /// (receiver, arguments..): calls the function's `targets[n]`.
    Call(u32),
    /// (receiver, arguments..): looks up and calls, as the function's `sites[n]` says.
    Dispatch(u32),
    /// (object, value): stores a Long in a slot that holds one. Only the last pass makes it.
    ReplaceLong(Slot),
    /// (x): a vector with `x` in each lane. A vector has the type of its lanes, and arithmetic applies to each.
    Splat,
    /// (vector): its lanes, combined.
    Reduce(Binary),
    /// (object, index): the elements that start this many vectors after the index. All are within bounds.
    LoadVector(Elements, u32),
    /// (object, index, vector)
    StoreVector(Elements, u32),
    /// Whether the preceding instruction, which was `caught`, has raised.
    Raised,
    /// Takes the exception that was raised, and adds the frames from here up to the given one to its trace.
    Catch(OriginId),
    /// Starts the trace of a raise that became a jump, with the frames from here up to the given one.
    StartTrace(OriginId),
    /// Lets a pending collection or interrupt happen. If that raises and it has a frame state, it leaves through that.
    Poll,
    /// Leaves through its frame state once it has run often enough for recompiling to pay.
    Warm,
    /// Counts a round of a loop, and leaves through its frame state once the code has run enough to deserve full effort.
    Round {
        is_inner: bool,
    },
    /// Counts that a branch went this way.
    Count(Choice),
    /// Does nothing, but holds the frame state through which checks hoisted from the following loop leave.
    Anchor,
}

impl Op {
    /// Depends on its arguments alone and cannot fail.
    pub fn is_pure(self) -> bool {
        use Op::*;
        match self {
            Binary(..) | Compare(..) | Math(_) | Convert(..) | RealBits | Not | Select => true,
            Identical | SameWord | Is(_) | ClassOf { .. } | Accepts | AcceptedBy(_) | Length => true,
            LoadSlot(slot) => slot.frozen,
            _ => false,
        }
    }

    /// Can go if nothing uses its result.
    pub fn is_removable(self) -> bool {
        self.is_pure() || matches!(self, Op::Refine | Op::New(_) | Op::LoadSlot(_) | Op::LoadElement(_) | Op::Raised)
    }

    /// Runs code that may read and write any object.
    pub fn is_call(self) -> bool {
        matches!(self, Op::Call(_) | Op::Dispatch(_) | Op::Native(_) | Op::Foreign(..))
    }

    pub fn allocates(self) -> bool {
        matches!(self, Op::New(_) | Op::NewIndexed(_) | Op::Native(_))
    }

    pub fn is_source_only(self) -> bool {
        use Op::*;
        matches!(self, Send(_) | Closure { .. } | Capture(_) | Choose(_) | Try(..) | Known | Expect)
    }

    /// The type of the result, as far as the operation alone decides it.
    pub fn result_type(self) -> Type {
        use Op::*;
        match self {
            Binary(_, kind) | Convert(_, kind) => kind.ty(),
            Compare(..) | Not | Identical | SameWord | Is(_) | Accepts | AcceptedBy(_) | Known | Raised => Type::BOOL,
            Math(_) => Type::REAL,
            RealBits => Type::LONG,
            ClassOf { .. } | Length | LoadMemo => Type::INT,
            New(class) | NewIndexed(class) => Type::exactly(class),
            LoadSlot(slot) => slot.ty,
            LoadElement(elements) => elements.kind.ty(),
            Foreign(_, ty) => ty,
            Catch(_) => Type::OBJECT,
            StoreSlot(_) | StoreElement(_) | Raise { .. } | StartTrace(_) | Poll | Warm | Anchor => Type::NIL,
            Round { .. } | Count(_) | StoreMemo | Prefetch | ReplaceLong(_) => Type::NIL,
            _ => Type::ANY,
        }
    }
}
