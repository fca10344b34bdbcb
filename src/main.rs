//! The `nashlab` command.

fn main() -> std::process::ExitCode {
    nashlab::command_line()
}
