//! The shape of the source: where names are imported from, and that no files import each other.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The folders of `src`, each of which may use only those before it.
const LAYERS: [&str; 11] =
    ["options", "runtime", "linalg", "data", "penalty", "loss", "space", "solver", "model", "io", "ffi"];

/// The text of each module, by its path.
fn modules(folder: &Path, prefix: &str, found: &mut BTreeMap<String, String>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if name == "bin" {
            // The command is a crate of its own, which sees only the documented API.
        } else if path.is_dir() {
            modules(&path, &format!("{prefix}::{name}"), found);
        } else {
            let module = if ["mod", "lib"].contains(&name) { prefix.into() } else { format!("{prefix}::{name}") };
            found.insert(module, std::fs::read_to_string(&path).unwrap());
        }
    }
}

/// The modules that each one imports from.
fn imports() -> BTreeMap<String, BTreeSet<String>> {
    let mut texts = BTreeMap::new();
    modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "crate", &mut texts);
    let of = |(module, text): (&String, &String)| {
        assert!(!text.contains("use super::"), "{module} imports through its parent");
        let mut sources = BTreeSet::new();
        for statement in text.split("\nuse ").skip(1).filter(|rest| rest.starts_with("crate::")) {
            let (source, names) = statement.split_once(';').unwrap().0.rsplit_once("::").unwrap();
            for name in names.split(['{', '}', ',', ' ', '\n']).filter(|name| !name.is_empty()) {
                let child = format!("{source}::{name}");
                if texts.contains_key(&child) {
                    sources.insert(child);
                    continue;
                }
                let exported_again = |line: &str| {
                    line.starts_with("pub use ")
                        && line.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name)
                };
                assert!(!texts[source].lines().any(exported_again), "{module} gets {name} through {source}");
                sources.insert(source.into());
            }
        }
        (module.clone(), sources)
    };
    texts.iter().map(of).collect()
}

#[test]
fn names_come_from_their_own_modules_and_no_chain_of_imports_is_a_circle() {
    let mut left = imports();
    assert!(left.len() > 100);
    while let Some(leaf) = left.iter().find(|(_, sources)| sources.iter().all(|source| !left.contains_key(source))) {
        left.remove(&leaf.0.clone());
    }
    assert!(left.is_empty(), "some of these import each other: {:?}", left.keys());
}

#[test]
fn each_folder_uses_only_those_before_it() {
    let layer = |module: &str| LAYERS.iter().position(|layer| module.split("::").nth(1) == Some(layer));
    for (module, sources) in imports() {
        for source in sources {
            assert!(layer(&module).is_none() || layer(&source) <= layer(&module), "{module} uses {source}");
        }
    }
}
