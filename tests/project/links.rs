//! The manual's links lead somewhere, and the README leads to every page.

use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn pages() -> Vec<PathBuf> {
    let files = Path::new(ROOT).join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

/// The lines outside fenced code.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

fn anchor(heading: &str) -> String {
    let kept = heading.trim().chars().filter(|&c| c.is_alphanumeric() || " -_".contains(c));
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

#[test]
fn every_link_has_its_file_and_its_heading() {
    let mut count = 0;
    for page in pages().into_iter().chain([Path::new(ROOT).join("README.md")]) {
        let text = prose(&page);
        for link in
            text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()).filter(|link| !link.contains(':'))
        {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            let is_it = |line: &str| line.starts_with('#') && anchor(line.trim_start_matches('#')) == wanted;
            assert!(wanted.is_empty() || prose(&target).lines().any(is_it), "{}: {link}", page.display());
            count += 1;
        }
    }
    assert!(count > 100);
}

#[test]
fn the_readme_lists_every_page() {
    let readme = prose(&Path::new(ROOT).join("README.md"));
    let table = readme.split_once("## Documentation").unwrap().1;
    for page in pages() {
        assert!(table.contains(&format!("(docs/{})", page.file_name().unwrap().display())), "{}", page.display());
    }
}
