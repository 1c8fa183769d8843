//! No modules import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::{files, workspace};

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| !word.is_empty())
}

/// The first name of each path that follows `prefix`, also within braces.
fn heads<'t>(code: &'t str, prefix: &str) -> Vec<&'t str> {
    let after = |rest: &'t str| match rest.strip_prefix('{') {
        Some(group) => group
            .split('}')
            .next()
            .unwrap()
            .split(',')
            .filter_map(|path| words(path).next())
            .collect(),
        None => Vec::from_iter(words(rest).next()),
    };
    code.split(prefix).skip(1).flat_map(after).collect()
}

/// For each module of a folder, the others that it uses, directly or through the folder's imports.
fn uses(folder: &Path, path: &str) -> BTreeMap<String, BTreeSet<String>> {
    let code = |file: &Path| {
        let text = std::fs::read_to_string(file).unwrap();
        let lines = text.lines().take_while(|line| !line.starts_with("mod tests {"));
        lines.filter(|line| !line.trim().starts_with("//")).collect::<Vec<_>>().join("\n")
    };
    let name = |entry: &Path| entry.file_stem().unwrap().to_str().unwrap().to_owned();
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let (roots, modules): (Vec<_>, Vec<_>) =
        entries.partition(|entry| ["lib", "main", "mod"].contains(&&*name(entry)));
    let mut homes: BTreeMap<String, String> =
        modules.iter().map(|module| (name(module), name(module))).collect();
    for root in roots.iter().map(|root| code(root)) {
        for import in root.split("use ").skip(1).filter_map(|rest| rest.split(';').next()) {
            let home = words(import).next().unwrap_or_default();
            if modules.iter().any(|module| name(module) == home) {
                homes.extend(words(import).skip(1).map(|item| (item.to_owned(), home.to_owned())));
            }
        }
    }
    let used_by = |module: &Path| {
        let mut used = BTreeSet::new();
        for file in files(module).into_iter().filter(|file| !file.ends_with("tests.rs")) {
            let text = code(&file);
            let is_top = file == module || file == module.join("mod.rs");
            let relative = if is_top { heads(&text, "super::") } else { Vec::new() };
            used.extend(
                heads(&text, path)
                    .into_iter()
                    .chain(relative)
                    .filter_map(|head| homes.get(head).cloned()),
            );
        }
        used.remove(&name(module));
        used
    };
    modules.iter().map(|module| (name(module), used_by(module))).collect()
}

fn assert_no_circle(folder: &Path, path: &str) {
    let mut left = uses(folder, path);
    while let Some(lowest) =
        left.keys().find(|module| left[*module].iter().all(|used| !left.contains_key(used)))
    {
        left.remove(&lowest.clone());
    }
    assert!(left.is_empty(), "a circle in {}: {left:?}", folder.display());
    for inner in
        folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir())
    {
        assert_no_circle(&inner, &format!("{path}{}::", inner.file_name().unwrap().display()));
    }
}

#[test]
fn no_modules_form_a_circle() {
    let libraries = ["solvers", "datasets", "networks", "records", "results"];
    for source in
        libraries.map(|name| format!("crates/{name}")).iter().chain(&["experiments".into()])
    {
        assert_no_circle(&workspace().join(source).join("src"), "crate::");
    }
}

#[test]
fn the_runner_has_the_layers_that_the_manual_gives() {
    let layers = ["cli", "commands", "run", "config", "papers", "comparisons", "study", "failure"];
    let place = |name: &String| layers.iter().position(|layer| layer == name).unwrap();
    for (module, used) in uses(&workspace().join("experiments/src"), "crate::") {
        assert!(used.iter().all(|other| place(other) > place(&module)), "{module} uses {used:?}");
    }
    // A paper's fingerprint does not cover the others.
    for (paper, used) in uses(&workspace().join("experiments/src/papers"), "crate::papers::") {
        assert!(used.is_empty(), "{paper} uses {used:?}");
    }
}
