fn main() -> std::process::ExitCode {
    gitmux::run()
}
