//! A fingerprint for each paper, over the code that can change its numbers and no other.
//!
//! That is the paper's own folder, what all studies share, the parts of the solvers that these reach, and
//! the versions of the crates that compute. Comments, tests, plots, claims and reports are left out.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Error, Result};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

/// From the runner's folder, as all paths here are. In an installed package the libraries are not beside
/// it, and their pinned version stands for them.
const SOLVERS: &str = "../crates/solvers/src";

const SHARED: [&str; 8] = [
    "src/study",
    SOLVERS,
    "../crates/datasets/src",
    "../crates/records/src/doubles.rs",
    "../crates/records/src/marks.rs",
    "../crates/records/src/row.rs",
    "../crates/records/src/settings/values.rs",
    "../crates/records/src/statistics.rs",
];

const PAPERS: &str = "src/papers";
const COMPARISONS: &str = "src/comparisons";
const LOCK: &str = "../Cargo.lock";

/// What counts only for the comparisons. An experiment with contenders joins their fingerprint to its own.
const CONTENDERS: [&str; 2] = ["src/study/contenders", "src/study/program.rs"];

/// The shared files that compute nothing.
const IDLE: [&str; 8] = [
    "src/study/columns.rs",
    "src/study/keys.rs",
    "../crates/solvers/src/error.rs",
    "../crates/solvers/src/kernels/tests.rs",
    "../crates/datasets/src/error.rs",
    "../crates/datasets/src/real/download.rs",
    "../crates/datasets/src/real/http.rs",
    "../crates/datasets/src/real/partial.rs",
];

/// The parts of the solvers that count only for the papers that reach them. A part that is not listed
/// counts for all.
const PARTS: [&str; 21] = [
    "adaptation/l1l2.rs",
    "adaptation/lpl1.rs",
    "adaptation/softmax.rs",
    "adaptation/wda",
    "entropic/screenkhorn",
    "entropic",
    "exact",
    "group_sparse",
    "interior",
    "kernels/block_bounds.rs",
    "kernels/block_norms.rs",
    "kernels/edges.rs",
    "kernels/screening.rs",
    "named",
    "order",
    "partial",
    "scaling",
    "sum_of_norms",
    "tree.rs",
    "unbalanced_entropic",
    "unbalanced",
];

/// The crates whose versions count, with all that they depend on.
const COMPUTING_CRATES: [&str; 9] = [
    "csv",
    "faer",
    "hdf5-reader",
    "mnist",
    "ndarray",
    "ndarray-rand",
    "pulp",
    "rand_chacha",
    "rand_distr",
];

/// The table of the one paper whose source names this variable.
pub(crate) const WORD_DISTANCES: (&str, &str) = ("OT_WORD_DISTANCES", "../data/word-distances.csv");

/// It counts for the papers whose source names its crate.
const NETWORKS: (&str, &str) = ("ot_networks", "../crates/networks/src");

/// The paths that the fingerprints depend on.
///
/// # Errors
/// If one is missing from a checkout, since its changes would go unnoticed.
pub(crate) fn listed_paths(runner: &Path) -> Result<Vec<PathBuf>> {
    let others = [PAPERS, COMPARISONS, LOCK, WORD_DISTANCES.1, NETWORKS.1];
    let whole = SHARED.into_iter().chain(CONTENDERS).chain(IDLE).chain(others).map(PathBuf::from);
    let all = whole.chain(PARTS.map(|part| Path::new(SOLVERS).join(part)));
    let (present, missing): (Vec<_>, Vec<_>) = all.partition(|path| runner.join(path).exists());
    if !missing.is_empty() && runner.join("../crates").is_dir() {
        return Err(Error::other(format!("build/fingerprint.rs lists {missing:?}, which is gone")));
    }
    Ok(present)
}

/// By the name of each module of `src/papers`, and for `comparisons`.
pub(crate) fn of_papers(runner: &Path, version: &str) -> Result<BTreeMap<String, String>> {
    let mut shared = Sources::new();
    for path in SHARED {
        read(runner, Path::new(path), &mut shared)?;
    }
    let versions = locked_versions(&std::fs::read_to_string(runner.join(LOCK)).unwrap_or_default());
    let mut folders = vec![PathBuf::from(COMPARISONS)];
    for entry in runner.join(PAPERS).read_dir()? {
        folders.push(Path::new(PAPERS).join(entry?.file_name()));
    }
    let mut fingerprints = BTreeMap::new();
    for path in folders.into_iter().filter(|path| runner.join(path).is_dir()) {
        let mut sources = Sources::new();
        read(runner, &path, &mut sources)?;
        for (name, path) in [WORD_DISTANCES, NETWORKS] {
            if sources.values().any(|code| code.contains(name)) {
                read(runner, Path::new(path), &mut sources)?;
            }
        }
        sources.extend(shared.clone());
        if path != Path::new(COMPARISONS) {
            sources.retain(|file, _| !CONTENDERS.iter().any(|part| file.starts_with(part)));
        }
        let mut hasher =
            Sha256::new_with_prefix(if versions.is_empty() { version } else { &versions });
        reached(&sources).into_iter().for_each(|code| hasher.update(code));
        let fingerprint = hasher.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect();
        fingerprints.insert(
            path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            fingerprint,
        );
    }
    Ok(fingerprints)
}

/// The code of files, by their paths.
type Sources = BTreeMap<PathBuf, String>;

fn read(runner: &Path, path: &Path, sources: &mut Sources) -> Result<()> {
    let whole = runner.join(path);
    // Such as the `.DS_Store` of macOS, or an editor's swap file.
    if path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.')) {
        return Ok(());
    }
    if whole.is_dir() {
        for entry in whole.read_dir()? {
            read(runner, &path.join(entry?.file_name()), sources)?;
        }
    } else if whole.is_file() && !IDLE.iter().any(|idle| path == Path::new(idle)) {
        let text = String::from_utf8_lossy(&std::fs::read(whole)?).into_owned();
        let lines = text.lines().take_while(|line| !line.starts_with("mod tests {")).map(str::trim);
        let is_code =
            |line: &&str| !line.is_empty() && !line.starts_with("//") && *line != "#[cfg(test)]";
        sources.insert(path.to_owned(), lines.filter(is_code).collect::<Vec<_>>().join("\n"));
    }
    Ok(())
}

fn part_of(path: &Path) -> Option<&'static str> {
    PARTS.into_iter().find(|part| path.starts_with(Path::new(SOLVERS).join(part)))
}

/// The code outside the parts, and that of the parts which it names, directly or through others.
fn reached(sources: &Sources) -> Vec<&str> {
    let mut parts = BTreeSet::new();
    loop {
        let files = sources
            .iter()
            .filter(|(path, _)| part_of(path).is_none_or(|part| parts.contains(part)));
        let code: Vec<&str> = files.clone().map(|(_, code)| code.as_str()).collect();
        let named_in = |folder: &str| -> BTreeSet<String> {
            let users = files.clone().filter(|(path, _)| path.starts_with(folder));
            users.flat_map(|(_, code)| names_in_paths(code)).collect()
        };
        // The other crates cannot use the solvers, nor the runner their kernels, whatever words they have in common.
        let (by_solvers, by_runner) = (named_in(SOLVERS), named_in("src"));
        let is_named = |part: &str, name: &String| {
            by_solvers.contains(name) || (by_runner.contains(name) && !part.starts_with("kernels"))
        };
        let known = parts.len();
        for (path, code) in sources {
            let part =
                part_of(path).filter(|part| names_of(part, code).any(|name| is_named(part, &name)));
            parts.extend(part);
        }
        if parts.len() == known {
            return code;
        }
    }
}

/// A module goes by its name or that of its type, but the kernels are used by the names of their items.
fn names_of<'c>(part: &'c str, code: &'c str) -> impl Iterator<Item = String> {
    let module = part.rsplit('/').next().unwrap_or(part).trim_end_matches(".rs");
    let declared = code.split("pub(crate) ").skip(1).filter(|_| part.starts_with("kernels"));
    let items = declared.filter_map(|rest| match words(rest).take(3).collect::<Vec<_>>()[..] {
        ["fn", "new", _] | ["fn", _, "self"] => None,
        ["fn" | "struct" | "enum" | "const" | "type" | "trait", name, _] => Some(name),
        _ => None,
    });
    let item = module[..1].to_uppercase() + &module[1..];
    items.chain([module]).map(String::from).chain([item])
}

/// The names in `use` statements and on either side of a `::`. Re-exports use nothing.
fn names_in_paths(code: &str) -> Vec<String> {
    let mut names = Vec::new();
    for statement in code.split(';').map(str::trim) {
        if statement.lines().any(|line| line.starts_with("use ")) {
            names.extend(words(statement));
        } else if !statement.lines().any(|line| line.starts_with("pub") && line.contains(" use ")) {
            for (place, _) in statement.match_indices("::") {
                names.extend(words(&statement[..place]).next_back());
                names.extend(words(&statement[place..]).next());
            }
        }
    }
    names.into_iter().map(String::from).collect()
}

fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| !word.is_empty())
}

/// The names and versions of the computing crates and their dependencies in a lock file.
fn locked_versions(lock: &str) -> String {
    let lock: toml::Table = lock.parse().unwrap_or_default();
    let packages = lock.get("package").and_then(toml::Value::as_array);
    let mut wanted: Vec<&str> = COMPUTING_CRATES.into();
    let mut versions = BTreeSet::new();
    while let Some(wish) = wanted.pop() {
        for package in packages.into_iter().flatten() {
            let [name, version] =
                ["name", "version"].map(|key| package[key].as_str().unwrap_or(""));
            let listed = package.get("dependencies").and_then(toml::Value::as_array);
            let needs = listed.into_iter().flatten().filter_map(toml::Value::as_str);
            let versioned = format!("{name} {version}");
            // Derive macros compute nothing, and would bring in the parsers that every crate shares.
            let is_macro = needs.clone().any(|name| name == "proc-macro2");
            if (wish == name || wish == versioned) && !is_macro && versions.insert(versioned) {
                wanted.extend(needs);
            }
        }
    }
    Vec::from_iter(versions).join("\n")
}
