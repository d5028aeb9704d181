fn main() {
    gitmux::run(std::env::args_os().skip(1).collect())
}
