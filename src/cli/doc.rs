//! `tycoon doc`: the protocol of a class, or the list of classes.

use std::fmt::Write;

use tycoon_frontend::{ClassDescription, MethodDescription, Program, closest};
use tycoon_runtime::{Thread, console};

use crate::driver::diagnostics;
use crate::failure::Failure;
use crate::host::with_program;

const WIDTH: usize = 100;

pub(super) fn run(thread: &Thread, name: Option<&str>) -> Result<(), Failure> {
    let text = with_program(thread, |program| match name {
        None => Ok(index(program)),
        Some(name) => {
            program.describe_class_named(name).map(|class| protocol(&class)).ok_or_else(|| unknown(program, name))
        }
    });
    if with_program(thread, |program| program.has_errors()) {
        return Err(Failure::Rejected(diagnostics(thread)));
    }
    console::print(&text.map_err(Failure::Rejected)?);
    Ok(())
}

fn unknown(program: &Program, name: &str) -> String {
    let names = program.class_names();
    let advice = closest(name, names.iter().map(String::as_str)).map(|meant| format!("did you mean `{meant}`?"));
    format!("error: there is no class `{name}`; {}\n", advice.unwrap_or("`tycoon doc` lists them".into()))
}

fn index(program: &mut Program) -> String {
    let mut files: Vec<_> = tycoon_stdlib::CLASSES.iter().filter(|file| file.topic != "internal").collect();
    files.sort_by_key(|file| file.topic);
    let mut text = String::new();
    for topic in files.chunk_by(|a, b| a.topic == b.topic) {
        let classes = topic.iter().filter_map(|file| program.describe_class_named(file.name));
        let names: Vec<_> = classes.filter(|class| !class.is_metaclass).map(|class| class.name).collect();
        text += &format!("{}:\n{}\n", topic[0].topic, wrapped(&names.join(" "), 2));
    }
    text + "`tycoon doc NAME` shows the methods of a class.\n"
}

fn wrapped(text: &str, indent: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut().filter(|line| line.len() + word.len() < WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(" ".repeat(indent) + word),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}

fn protocol(class: &ClassDescription) -> String {
    let mut text = format!("{}\n{}", class.heading, wrapped(class.documentation.as_deref().unwrap_or_default(), 2));
    let mut section = |title: String, methods: Vec<&MethodDescription>| {
        if !methods.is_empty() {
            let _ = writeln!(text, "\n{title}:");
        }
        for method in methods {
            let marks = [(method.is_private, "private"), (method.is_deferred, "deferred"), (method.is_slot, "slot")];
            let marks: String =
                marks.iter().filter(|(applies, _)| *applies).map(|(_, mark)| format!("  ({mark})")).collect();
            let _ = write!(
                text,
                "  {}{marks}\n{}",
                method.signature,
                wrapped(method.documentation.as_deref().unwrap_or_default(), 6)
            );
        }
    };
    let is_own_business =
        |method: &&MethodDescription| !method.is_private && !["Object", "Class"].contains(&&*method.owner);
    section(format!("Sent to the class {}", class.name), class.class_methods.iter().filter(is_own_business).collect());
    for group in class.methods.chunk_by(|a, b| a.owner == b.owner) {
        let owner = &group[0].owner;
        // The control structures are private methods of Object, and belong on its page alone.
        let is_shown = |method: &&MethodDescription| {
            !method.is_setter && (!method.is_private || *owner == class.name || owner != "Object")
        };
        section(
            if *owner == class.name { "Methods".into() } else { format!("Inherited from {owner}") },
            group.iter().filter(is_shown).collect(),
        );
    }
    text
}
