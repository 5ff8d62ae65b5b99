//! Small typed indices. One table owns each kind of thing, and analyses keep their own side tables.

/// Defines a `u32` index type that prints with a prefix.
#[macro_export]
macro_rules! index_type {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
        pub struct $name(pub u32);

        impl $name {
            /// The id of the table entry at `index`.
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// The position in the owning table.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, "{}{}", $prefix, self.0)
            }
        }
    )*};
}

index_type! {
    /// An SSA value of one function.
    Value "v";
    /// A basic block of one function.
    Block "b";
    /// A frame state of one function.
    StateId "s";
    /// Where an instruction came from: a position in source form, an [`Origin`](crate::Origin) once optimised.
    OriginId "o";
    /// A run-time class: what dispatch looks at. Each function literal and each class object has its own.
    ClassId "class";
    /// A source function of the program.
    FunctionId "fn";
    /// What a send asks for: a selector, the shape of its arguments and its right to private methods.
    MessageId "message";
    /// An object that code names directly, such as a string literal or a class object.
    ObjectId "object";
    /// A primitive of the runtime.
    NativeId "native";
    /// A C function with its signature.
    ForeignId "foreign";
}

impl ClassId {
    pub const NIL: Self = Self(0);
    pub const FALSE: Self = Self(1);
    pub const TRUE: Self = Self(2);
    pub const INT: Self = Self(3);
    pub const LONG: Self = Self(4);
    pub const REAL: Self = Self(5);
    pub const CHAR: Self = Self(6);
    /// The box of a variable that is both captured and assigned. Programs never see one.
    pub const CELL: Self = Self(7);
}
