//! The primitives that need the front end: `perform`, stack traces, describing classes, and compiling at run time.

use tycoon_frontend::{MethodDescription, Program};
use tycoon_runtime::{Outcome, Thread, Value};

use crate::host::{constant, with_program};
use crate::{driver, failure, report};

/// No method has as many parameters, so a longer array need not be spread out to be refused.
const MAX_PERFORM_ARGUMENTS: i32 = 1000;

pub(crate) fn performer(thread: &Thread, args: &[Value]) -> Outcome {
    let (selector, count) = (thread.text(args[1])?, thread.int(args[2])?.clamp(0, MAX_PERFORM_ARGUMENTS));
    Ok(constant(thread, |program| program.performer(&selector, count as usize)))
}

pub(crate) fn print_back_trace(thread: &Thread, _: &[Value]) -> Outcome {
    failure::print(thread, &report::trace(thread));
    Ok(Value::NIL)
}

fn optional_string(thread: &Thread, text: Option<&str>) -> Outcome {
    text.map_or(Ok(Value::NIL), |text| thread.new_string(text))
}

/// Answers `#(heading, documentation, source, methods)`, where each method is
/// `#(selector, owner, signature, documentation, isPrivate, isDeferred, isSlot, parameterTypes, keywords, resultType)`.
pub(crate) fn describe_class(thread: &Thread, args: &[Value]) -> Outcome {
    let class = with_program(thread, |program| program.describe_class_object(tycoon_ir::ClassId(args[1].class().0)));
    let class = class.ok_or_else(|| thread.type_error(args[1], "Class"))?;
    let strings = |texts: &[String]| {
        thread.new_array(&texts.iter().map(|text| thread.new_string(text)).collect::<Outcome<Vec<_>>>()?)
    };
    let describe = |method: &MethodDescription| {
        thread.new_array(&[
            thread.symbol(&method.selector)?,
            thread.new_string(&method.owner)?,
            thread.new_string(&method.signature)?,
            optional_string(thread, method.documentation.as_deref())?,
            Value::bool(method.is_private),
            Value::bool(method.is_deferred),
            Value::bool(method.is_slot),
            strings(&method.parameter_types)?,
            strings(&method.keywords)?,
            thread.new_string(&method.result_type)?,
        ])
    };
    let methods = thread.new_array(&class.methods.iter().map(describe).collect::<Outcome<Vec<_>>>()?)?;
    let documentation = optional_string(thread, class.documentation.as_deref())?;
    thread.new_array(&[thread.new_string(&class.heading)?, documentation, thread.new_string(&class.source)?, methods])
}

/// Nil if there is no such class, or if it has errors.
pub(crate) fn class_named(thread: &Thread, args: &[Value]) -> Outcome {
    let name = thread.text(args[1])?;
    Ok(constant(thread, |program| program.class_object_named(&name)))
}

/// Answers `#(value, nil)`, or `#(nil, diagnostics)` if the text was refused. What the text raises travels on.
pub(crate) fn evaluate(thread: &Thread, args: &[Value]) -> Outcome {
    let text = tycoon_frontend::decode(thread.text(args[1])?.as_bytes());
    let (accepted, diagnostics) =
        with_program(thread, |program| (program.accept_at_run_time("<text>", text), program.take_diagnostics(false)));
    match accepted {
        Some(accepted) => {
            let value = driver::run_accepted(thread, &accepted)?;
            thread.new_array(&[if accepted.result_type.is_some() { value } else { Value::NIL }, Value::NIL])
        }
        None => {
            let texts: Vec<_> = diagnostics.into_iter().map(|(_, text)| text).collect();
            thread.new_array(&[Value::NIL, thread.new_string(&texts.join("\n\n"))?])
        }
    }
}

/// Answers false if the path is neither a folder nor a class file.
pub(crate) fn register_path(thread: &Thread, args: &[Value]) -> Outcome {
    let name = thread.text(args[1])?;
    Ok(Value::bool(driver::change_classes(thread, |program| program.register(&name))))
}

pub(crate) fn reload_classes(thread: &Thread, _: &[Value]) -> Outcome {
    driver::change_classes(thread, Program::reload_changed_files);
    Ok(Value::NIL)
}
