//! The Rust API.

use tycoon::{Error, Session, Value};

#[path = "../../examples/embed.rs"]
mod example;

#[test]
fn the_example_runs_to_its_end() {
    assert!(example::main().is_ok());
}

#[test]
fn a_session_keeps_its_state_through_errors() {
    let mut session = Session::builder().start().unwrap();
    session.eval("n ::= 20").unwrap();
    assert!(matches!(session.eval("n + 1.0"), Err(Error::Rejected(text)) if text.contains("<text>:1:5")));
    assert!(matches!(session.eval("n / 0"), Err(Error::Exception { class, .. }) if class == "DivisionByZero"));
    assert_eq!(session.eval("n + 22").unwrap(), Value::Int(42));
}

#[test]
fn values_are_copied_out() {
    let mut session = Session::builder().start().unwrap();
    let values = [
        ("nil", Value::Nil),
        ("1 < 2", Value::Bool(true)),
        ("1L << 60", Value::Long(1 << 60)),
        ("0.5", Value::Real(0.5)),
        ("'é'", Value::Char('é')),
        ("\"a\" + \"b\"", Value::String("ab".into())),
        ("#(1, 2)", Value::Object("Array{1, 2}".into())),
    ];
    values.into_iter().for_each(|(source, value)| assert_eq!(session.eval(source).unwrap(), value));
}

#[test]
fn sessions_are_apart() {
    let [mut a, mut b] = [(); 2].map(|()| Session::builder().max_heap(32 << 20).start().unwrap());
    a.eval("define only :Int").unwrap();
    assert!(matches!(b.eval("only"), Err(Error::Rejected(_))));
    let too_much = a.eval("IntArray.new(100000000)");
    assert!(matches!(too_much, Err(Error::Exception { class, .. }) if class == "OutOfMemory"));
}
