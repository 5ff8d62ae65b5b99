//! The `tycoon` command.

fn main() -> ! {
    tycoon::run_command_line()
}
