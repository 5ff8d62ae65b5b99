//! The `tycoon` command.

/// Compiling is mostly small allocations, and it is part of every program's time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    tycoon::run_command_line()
}
