//! Embeds the papers' configs, the commit, and each paper's fingerprint.

mod fingerprint;

use std::error::Error;
use std::path::Path;
use std::process::Command;

use fingerprint::WORD_DISTANCES;

fn main() -> Result<(), Box<dyn Error>> {
    for path in fingerprint::listed_paths(Path::new(""))? {
        println!("cargo::rerun-if-changed={}", path.display());
    }
    for (paper, code) in
        fingerprint::of_papers(Path::new(""), &std::env::var("CARGO_PKG_VERSION")?)?
    {
        println!("cargo::rustc-env=OT_CODE_{paper}={code}");
    }

    // These are links, which packaging follows; a checkout without links has only the originals.
    let linked = Path::new("configs").is_dir();
    let embedded = [
        ("OT_CONFIGS", "configs", "../configs"),
        (WORD_DISTANCES.0, "word-distances.csv", WORD_DISTANCES.1),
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

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git")
        .args(arguments)
        .output()
        .ok()
        .filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned())
}
