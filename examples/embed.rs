//! Runs Tycoon-2 inside a Rust program: `cargo run --example embed`.

use tycoon::{Error, Session, Value};

const FIBONACCI: &str = "
class Fibonacci meta SimpleConcreteClass(Fibonacci) {
  at(n :Int) :Int { if(n < 2 then: { n } else: { at(n - 1) + at(n - 2) }) }
}";

pub fn main() -> Result<(), Error> {
    let mut session = Session::builder().max_heap(64 << 20).start()?;
    session.eval(FIBONACCI)?;
    if let Value::Int(answer) = session.eval("Fibonacci.new.at(30)")? {
        println!("the 30th is {answer}");
    }
    // An error costs the session nothing.
    if let Err(Error::Exception { class, .. }) = session.eval("1 / 0") {
        println!("caught {class}");
    }
    Ok(())
}
