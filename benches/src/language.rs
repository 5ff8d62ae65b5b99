//! The languages of the comparison.

use clap::ValueEnum;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    Tycoon,
    C,
    Java,
    #[value(alias = "js")]
    Node,
    Python,
}

impl Language {
    pub const ALL: [Self; 5] = [Self::Tycoon, Self::C, Self::Java, Self::Node, Self::Python];

    pub fn name(self) -> &'static str {
        match self {
            Self::Tycoon => "Tycoon",
            Self::C => "C",
            Self::Java => "Java",
            Self::Node => "node",
            Self::Python => "Python",
        }
    }

    /// The file that holds a case's program in this language.
    pub fn source_file(self) -> &'static str {
        match self {
            Self::Tycoon => "main.tyc",
            Self::C => "main.c",
            Self::Java => "Main.java",
            Self::Node => "main.js",
            Self::Python => "main.py",
        }
    }
}
