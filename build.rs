//! Generates the C header into `OUT_DIR`, and names the shared library. `make header` copies the header to
//! `include/`, and a test fails when the two differ.

use std::env;
use std::error::Error;
use std::path::Path;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=src/ffi");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    // The tests compile C for the same target.
    println!("cargo::rustc-env=SPECOPT_TARGET={}", env::var("TARGET")?);

    let mut config = cbindgen::Config::from_file("cbindgen.toml")?;
    let mut version = String::new();
    for part in ["MAJOR", "MINOR", "PATCH"] {
        version += &format!("\n#define SPECOPT_VERSION_{part} {}", env::var(format!("CARGO_PKG_VERSION_{part}"))?);
    }
    config.after_includes = Some(format!("{version}\n#define SPECOPT_VERSION \"{}\"", env::var("CARGO_PKG_VERSION")?));
    let header = cbindgen::Builder::new().with_config(config).with_src("src/ffi/mod.rs").generate()?;
    header.write_to_file(Path::new(&env::var("OUT_DIR")?).join("specopt.h"));

    let major = env::var("CARGO_PKG_VERSION_MAJOR")?;
    match env::var("CARGO_CFG_TARGET_OS")?.as_str() {
        "windows" => {}
        "macos" | "ios" => println!("cargo::rustc-cdylib-link-arg=-Wl,-install_name,@rpath/libspecopt.{major}.dylib"),
        _ => println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libspecopt.so.{major}"),
    }
    Ok(())
}
