//! Embeds the papers' configs, the commit, and a fingerprint of the code that computes cells.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;

use sha2::{Digest, Sha256};

/// Plots, claims and reports are left out, so that changing them solves nothing again. In an
/// installed package the libraries are not beside us, and their pinned version stands for them.
const COMPUTING_CODE: [&str; 6] = [
    "../crates/solvers/src",
    "../crates/datasets/src",
    "../Cargo.lock",
    "src/studies",
    "src/cell",
    "../data/word-distances.csv",
];

fn main() -> Result<(), Box<dyn Error>> {
    let mut hasher = Sha256::new_with_prefix(std::env::var("CARGO_PKG_VERSION")?);
    for path in COMPUTING_CODE.map(Path::new).into_iter().filter(|path| path.exists()) {
        println!("cargo::rerun-if-changed={}", path.display());
        hash(path, &mut hasher)?;
    }
    let fingerprint: String =
        hasher.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect();
    println!("cargo::rustc-env=OT_CODE={fingerprint}");

    // These are links, which packaging follows; a checkout without links has only the originals.
    let linked = Path::new("configs").is_dir();
    let embedded = [
        ("OT_CONFIGS", "configs", "../configs"),
        ("OT_WORD_DISTANCES", "word-distances.csv", "../data/word-distances.csv"),
    ];
    for (name, link, original) in embedded {
        let path = Path::new(&std::env::var("CARGO_MANIFEST_DIR")?).join(if linked {
            link
        } else {
            original
        });
        println!("cargo::rustc-env={name}={}", path.display());
    }

    let in_checkout = Path::new("../crates/solvers").is_dir();
    let commit = git(&["rev-parse", "HEAD"]).filter(|_| in_checkout);
    if let Some(log) = git(&["rev-parse", "--git-path", "logs/HEAD"])
        .filter(|log| in_checkout && Path::new(log).exists())
    {
        println!("cargo::rerun-if-changed={log}");
    }
    println!("cargo::rustc-env=OT_COMMIT={}", commit.as_deref().unwrap_or("unknown"));
    Ok(())
}

fn hash(path: &Path, hasher: &mut Sha256) -> std::io::Result<()> {
    if path.is_file() {
        // Line ends depend on the checkout, not on the code.
        hasher.update(
            std::fs::read(path)?.into_iter().filter(|&byte| byte != b'\r').collect::<Vec<u8>>(),
        );
        return Ok(());
    }
    let mut entries = std::fs::read_dir(path)?
        .map(|entry| Ok(entry?.path()))
        .collect::<std::io::Result<Vec<PathBuf>>>()?;
    entries.sort();
    entries.iter().try_for_each(|entry| hash(entry, hasher))
}

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git")
        .args(arguments)
        .output()
        .ok()
        .filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned())
}
