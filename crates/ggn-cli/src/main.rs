//! The `ggn` command.

fn main() -> std::process::ExitCode {
    ggn_cli::main(std::env::args_os().collect()).into()
}
