//! What the Makefile tells a user.

use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn without_a_recent_cargo_make_says_what_to_install() {
    for (cargo, words) in [("absent-cargo", "found no cargo"), ("echo cargo 1.9.0 ", "found 1.9.0")] {
        let output = Command::new("make").args(["-C", ROOT, "demo", &format!("CARGO={cargo}")]).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains(words) && message.contains("rustup"), "{message}");
    }
}
