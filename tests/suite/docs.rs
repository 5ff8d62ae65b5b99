//! The examples in the docs run, and the library reference is what the documentation strings say.

use std::fs;

use crate::cases::fault;
use crate::support::{Folder, assert_no_faults, files_below, in_project};

#[test]
fn the_examples_hold() {
    let pages = files_below(&in_project("docs"), "md").into_iter().chain([in_project("README.md")]);
    let text: String = pages.map(|page| fs::read_to_string(page).unwrap()).collect();
    let examples: Vec<_> = text.split("```tycoon\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert_no_faults(&examples, |example| {
        fault(&Folder::new().write("example.tyc", example).path("example.tyc"), &[])
            .map(|why| format!("{example}{why}"))
    });
}

/// What `tycoon doc` says, less what is inherited from the classes that have their own entry.
fn entry(class: &str, listed: &[&str]) -> String {
    let protocol = Folder::new().run(&["doc", class]).output();
    let is_elsewhere = |section: &str| {
        section
            .strip_prefix("Inherited from ")
            .and_then(|it| it.split(':').next())
            .is_some_and(|it| listed.contains(&it))
    };
    let sections: Vec<_> = protocol.split("\n\n").filter(|section| !is_elsewhere(section)).collect();
    format!("\n## {class}\n\n```text\n{}\n```\n", sections.join("\n\n").trim_end())
}

#[test]
fn the_library_reference_is_current() {
    let listing = Folder::new().run(&["doc"]).output();
    let topics = listing.split("\n\n").filter_map(|topic| topic.split_once(":\n"));
    let topics: Vec<(_, Vec<_>)> =
        topics.map(|(topic, classes)| (topic, classes.split_whitespace().collect())).collect();
    let listed: Vec<_> = topics.iter().flat_map(|(_, classes)| classes.clone()).collect();

    let mut index = "# The library\n\nGenerated from the documentation strings. `tycoon doc NAME` also shows what a class inherits.\n\n".to_owned();
    let mut pages = Vec::new();
    for (topic, classes) in &topics {
        index += &format!("- [{topic}]({topic}.md): {}\n", classes.join(", "));
        let entries: String = classes.iter().map(|class| entry(class, &listed)).collect();
        pages.push((*topic, format!("# Library: {topic}\n{entries}")));
    }
    for (name, text) in pages.into_iter().chain([("README", index)]) {
        let path = in_project(&format!("docs/library/{name}.md"));
        if std::env::var("INSTA_UPDATE").is_ok_and(|how| how == "always") {
            fs::write(&path, &text).unwrap();
        }
        assert!(fs::read_to_string(&path).unwrap() == text, "{name}.md is out of date; run with INSTA_UPDATE=always");
    }
}
