//! docs/options.md, which `make header` writes from the table of options.

use std::path::Path;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_options_page_is_the_table_of_options() {
    let mut page = String::from(
        "# Options\n\n\
         Every setting of the solvers, the models and the file readers. Set one by name: with \
         `specopt_options_set` in C, a\n\
         name-value pair in MATLAB, a keyword in Julia and Python, or a flag of the command, where \
         `-` may stand for `_`:\n\n\
         ```sh\n\
         specopt options weight    # lists those that mention a word\n\
         ```\n\n\
         Each call ignores the options meant for another. The *models* are completion, robust PCA and phase \
         retrieval.\n\
         [algorithms.md](algorithms.md) describes the solvers, the paths, the penalties, and the paper's \
         variants with their inner\n\
         method R-ACG and curvature constants m and M. `make header` writes this page.\n\n\
         | Name | Default | Meaning |\n|---|---|---|\n",
    );
    for row in specopt::Options::TABLE {
        page += &format!("| `{}` | `{}` | {} |\n", row.name, row.default, row.help.replace('|', "\\|"));
    }
    let path = Path::new(ROOT).join("docs/options.md");
    if std::env::var_os("SPECOPT_REFRESH").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == page, "docs/options.md is stale: run `make header`");
}
