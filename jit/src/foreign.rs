//! Calls to C that need more than passing numbers: text, arrays, libraries that were opened, and callbacks.
//!
//! The C conventions of both processors pass integers and floating-point numbers in separate registers, each in order.
//! So one function type with enough of both can call any function, and be called in place of any.

use std::cell::RefCell;
use std::ffi::{CStr, CString};
use std::sync::{Arc, OnceLock};

use tycoon_ir::{CType, ForeignCall};
use tycoon_runtime::{Outcome, Raised, Thread, Value, console};

const INTEGERS: usize = 14;
const REALS: usize = 8;
/// Those that a callback can take, which all come in registers.
const CALLBACK_INTEGERS: usize = 6;

/// They write to the standard output or end the process, so its buffer must be flushed first.
const PRINTING: &[&str] =
    &["printf", "puts", "putchar", "fputs", "fprintf", "fputc", "write", "system", "abort", "perror"];

pub(crate) struct Binding {
    pub call: Arc<ForeignCall>,
    /// The handle that was asked first, and what it had.
    found: OnceLock<(i64, usize)>,
}

#[derive(Default)]
struct Arguments {
    integers: Vec<i64>,
    reals: Vec<f64>,
    /// Text that C is given a pointer to, each with the MutableString that it is copied back to, or nil.
    texts: Vec<(Vec<u8>, Value)>,
}

struct Callback {
    thread: *const Thread,
    function: Value,
    params: Vec<CType>,
    result: CType,
}

thread_local! {
    /// Those of the calls in progress. A thunk knows its position here.
    static CALLBACKS: RefCell<Vec<std::rc::Rc<Callback>>> = const { RefCell::new(Vec::new()) };
}

impl Binding {
    pub fn new(call: Arc<ForeignCall>) -> Self {
        Self { call, found: OnceLock::new() }
    }

    /// Handle 0 stands for the process.
    pub fn address(&self, handle: i64) -> Option<usize> {
        let look_up = || {
            let library = if handle == 0 { libc::RTLD_DEFAULT } else { handle as *mut libc::c_void };
            // SAFETY: a handle comes from `dlopen` and is never closed, and the name is a C string.
            CString::new(&*self.call.name).map_or(0, |name| unsafe { libc::dlsym(library, name.as_ptr()) } as usize)
        };
        let &(first_handle, first) = self.found.get_or_init(|| (handle, look_up()));
        Some(if first_handle == handle { first } else { look_up() }).filter(|&address| address != 0)
    }

    pub fn prints(&self) -> bool {
        PRINTING.contains(&&*self.call.name)
    }

    /// `args` starts with the receiver.
    pub fn call(&self, thread: &Thread, args: &[Value]) -> Outcome {
        let handle = if self.call.in_library {
            thread.named_slot(args[0], "__handle").and_then(Value::as_long)
        } else {
            Some(0)
        };
        let callbacks = CALLBACKS.with_borrow(Vec::len);
        let mut passed = Arguments::default();
        let converted = self.call.params.iter().zip(&args[1..]).try_for_each(|(ty, &arg)| passed.add(thread, ty, arg));
        let outcome = converted.and_then(|()| {
            let fits = passed.integers.len() <= INTEGERS
                && passed.reals.len() <= REALS
                && CALLBACKS.with_borrow(Vec::len) <= THUNKS.len();
            let Some(address) = handle.and_then(|handle| self.address(handle)).filter(|_| fits) else {
                return Err(thread
                    .raise_new("DLLCallError", &[("dll", args[0]), ("entry", thread.new_string(&self.call.name)?)]));
            };
            let (integer, real) = thread.blocking(|| self.invoke(address, &passed));
            thread.check_raised()?;
            passed.copy_back(thread)?;
            from_c(thread, &self.call.result, integer, real)
        });
        CALLBACKS.with_borrow_mut(|all| all.truncate(callbacks));
        outcome
    }

    fn invoke(&self, address: usize, passed: &Arguments) -> (i64, f64) {
        let i: [i64; INTEGERS] = std::array::from_fn(|index| passed.integers.get(index).copied().unwrap_or(0));
        let r: [f64; REALS] = std::array::from_fn(|index| passed.reals.get(index).copied().unwrap_or(0.0));
        // Variadic, since x86-64 must tell such a function how many floating-point registers are in use.
        macro_rules! call {
            ($result:ty) => {
                std::mem::transmute::<usize, unsafe extern "C" fn(i64, ...) -> $result>(address)(
                    i[0], i[1], i[2], i[3], i[4], i[5], i[6], i[7], i[8], i[9], i[10], i[11], i[12], i[13], r[0], r[1],
                    r[2], r[3], r[4], r[5], r[6], r[7],
                )
            };
        }
        if self.prints() {
            let _ = console::flush();
        }
        // SAFETY: it is the program's business that its declaration fits the function. A null stream flushes all.
        unsafe {
            let results = if self.call.result == CType::Real { (0, call!(f64)) } else { (call!(i64), 0.0) };
            if self.prints() {
                libc::fflush(std::ptr::null_mut());
            }
            results
        }
    }
}

impl Arguments {
    fn add(&mut self, thread: &Thread, ty: &CType, value: Value) -> Outcome<()> {
        let integer = match ty {
            CType::Real => return thread.real(value).map(|x| self.reals.push(x)),
            CType::Text | CType::Buffer | CType::Elements | CType::Callback(..) if value.is_nil() => 0,
            CType::Text | CType::Buffer => {
                let mut bytes = thread.text(value)?.into_bytes();
                bytes.push(0);
                let target = if *ty == CType::Buffer { value } else { Value::NIL };
                self.texts.push_mut((bytes, target)).0.as_mut_ptr() as i64
            }
            CType::Elements => thread.numbers_address(value)? as i64,
            CType::Callback(params, result) => CALLBACKS.with_borrow_mut(|all| {
                let thunks = THUNKS.get(all.len());
                all.push(
                    Callback { thread, function: value, params: params.clone(), result: (**result).clone() }.into(),
                );
                thunks.map_or(
                    0,
                    |&(integer, real)| if **result == CType::Real { real as usize } else { integer as usize },
                ) as i64
            }),
            _ => to_integer(thread, ty, value)?,
        };
        self.integers.push(integer);
        Ok(())
    }

    fn copy_back(&self, thread: &Thread) -> Outcome<()> {
        for (bytes, target) in self.texts.iter().filter(|(_, target)| !target.is_nil()) {
            let text = String::from_utf8_lossy(bytes);
            thread.elements::<char>(*target)?.iter().zip(text.chars()).for_each(|(cell, c)| cell.set(c));
        }
        Ok(())
    }
}

fn to_integer(thread: &Thread, ty: &CType, value: Value) -> Outcome<i64> {
    Ok(match ty {
        CType::Bool => thread.bool(value)?.into(),
        CType::Char => u32::from(thread.char(value)?).into(),
        CType::Int => thread.int(value)?.into(),
        CType::Long => thread.long(value)?,
        CType::Word if !value.is_nil() => {
            let word = thread.named_slot(value, "__word").ok_or_else(|| thread.type_error(value, "Int32"))?;
            word.as_long().unwrap_or(0)
        }
        _ => 0,
    })
}

fn from_c(thread: &Thread, ty: &CType, integer: i64, real: f64) -> Outcome {
    Ok(match ty {
        CType::Bool => Value::bool(integer as i32 != 0),
        CType::Char => Value::char(char::from_u32(integer as u32).unwrap_or(char::REPLACEMENT_CHARACTER)),
        CType::Int => Value::int(integer as i32),
        CType::Long => thread.new_long(integer),
        CType::Real => Value::real(real),
        CType::Word => thread.new_object("Int32", &[("__word", thread.new_long(integer))]),
        CType::Text if integer != 0 => {
            // SAFETY: the program has declared that C gives a C string here.
            thread.new_string(&unsafe { CStr::from_ptr(integer as *const _) }.to_string_lossy())?
        }
        _ => Value::NIL,
    })
}

/// If the function object raises, C goes on with zeros, and the exception surfaces when it returns.
fn call_back(position: usize, integers: [i64; CALLBACK_INTEGERS], reals: [f64; REALS]) -> (i64, f64) {
    let Some(callback) = CALLBACKS.with_borrow(|all| all.get(position).cloned()) else {
        console::fatal("C called a function object after the call that passed it had returned, or on another thread");
    };
    // SAFETY: the entry is removed before the call that added it returns, and that call is on this thread.
    let thread = unsafe { &*callback.thread };
    let run = || -> Result<_, Raised> {
        thread.check_raised()?;
        let (mut integers, mut reals, mut args) = (integers.into_iter(), reals.into_iter(), vec![callback.function]);
        for ty in &callback.params {
            let (integer, real) = if *ty == CType::Real { (None, reals.next()) } else { (integers.next(), None) };
            args.push(from_c(thread, ty, integer.unwrap_or(0), real.unwrap_or(0.0))?);
        }
        let result = thread.host().send(thread, "[]", &args)?;
        Ok(if callback.result == CType::Real {
            (0, thread.real(result)?)
        } else {
            (to_integer(thread, &callback.result, result)?, 0.0)
        })
    };
    thread.unblocked(|| thread.scope(run).unwrap_or_default())
}

type Thunk<R> = extern "C" fn(i64, i64, i64, i64, i64, i64, f64, f64, f64, f64, f64, f64, f64, f64) -> R;

macro_rules! thunks {
    ($($position:literal)*) => {
        /// For each position among the callbacks: the function that answers an integer, and the one that answers a Real.
        const THUNKS: &[(Thunk<i64>, Thunk<f64>)] = &[$((thunks!($position, i64, 0), thunks!($position, f64, 1))),*];
    };
    ($position:literal, $result:ty, $part:tt) => {{
        extern "C" fn thunk(
            a: i64, b: i64, c: i64, d: i64, e: i64, f: i64,
            p: f64, q: f64, r: f64, s: f64, t: f64, u: f64, v: f64, w: f64,
        ) -> $result {
            call_back($position, [a, b, c, d, e, f], [p, q, r, s, t, u, v, w]).$part
        }
        thunk
    }};
}
thunks!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
