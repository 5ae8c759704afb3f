//! The `pwmini` command.

fn main() -> std::process::ExitCode {
    pwmini::cli_main()
}
