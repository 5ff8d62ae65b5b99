//! What the layer above chooses.

#[derive(Clone, Debug, Default)]
pub struct Config {
    /// In bytes. Without it, the heap may take three quarters of the machine's memory.
    pub max_heap: Option<usize>,
    /// Collect very often, and verify the heap each time.
    pub gc_stress: bool,
    /// Text is read and written as Latin-1 instead of UTF-8.
    pub latin1: bool,
    /// The script's name and its arguments.
    pub arguments: Vec<String>,
    /// How many bytes of its stack a thread may use before StackOverflow is raised.
    pub stack_bytes: usize,
}
