//! `-h`. It fits a terminal of 80 by 24, so the options of `-watch` share a line, and the flags that only print a
//! text share two.

use super::VERSION;
use super::flags::{self, Flag, Group};

/// Such as `-cfg FILE`.
fn usage(flag: &Flag) -> String {
    let name = flag.letter.unwrap_or(flag.name);
    match flag.placeholder() {
        Some(placeholder) => format!("-{name} {placeholder}"),
        None => format!("-{name}"),
    }
}

pub fn text() -> String {
    let mut text = format!("gitmux {VERSION}\nUsage: gitmux [options] [dir]\n");
    for flag in flags::public().filter(|flag| flag.group == Group::Main) {
        text += &format!("  {:<18}{}\n", usage(flag), flag.purpose);
        if flag.name == "watch" {
            let options: Vec<_> =
                flags::public().filter(|flag| flag.group == Group::Watch).map(usage).collect();
            text += &format!("    with {}\n", options.join(", "));
        }
    }
    let (mut usages, mut printed) = (Vec::new(), Vec::new());
    for flag in flags::public() {
        if let Group::Reference(what) = flag.group {
            usages.push(usage(flag));
            printed.push(what);
        }
    }
    text + &format!("  {}\n    Print: {}\n", usages.join(", "), printed.join(", "))
}
