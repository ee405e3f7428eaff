//! The `limpid` program: the window, or with a command the command line.

fn main() -> std::process::ExitCode {
    limpid::main()
}
