//! Seeded awkward problems of all ten kinds, solved by the default methods and checked by arithmetic
//! that shares nothing with the solvers.
//!
//! `OT_SWEEP=0..10000` gives the seeds of a long run, and `OT_SWEEP_ONLY=l1l2` keeps one problem.

mod arithmetic;
mod entropic;
mod instance;
mod linear;
mod regularised;
mod unbalanced;

use std::ops::Range;
use std::time::Instant;

use rayon::prelude::*;

use arithmetic::Checked;
use instance::{Instance, Sizes};

/// A problem's name, and the function that draws its parameters, solves it and checks the answer.
struct Family {
    name: &'static str,
    may_forbid: bool,
    check: fn(&mut Instance) -> Checked,
}

const FAMILIES: [Family; 10] = [
    Family { name: "exact", may_forbid: true, check: linear::exact },
    Family { name: "entropic", may_forbid: true, check: entropic::entropic },
    Family { name: "screenkhorn", may_forbid: false, check: entropic::screenkhorn },
    Family { name: "lpl1", may_forbid: true, check: entropic::lpl1 },
    Family { name: "l1l2", may_forbid: true, check: regularised::l1l2 },
    Family { name: "group-sparse", may_forbid: false, check: regularised::group_sparse },
    Family { name: "unbalanced-l2", may_forbid: true, check: unbalanced::l2 },
    Family { name: "unbalanced-kl", may_forbid: true, check: unbalanced::kl },
    Family { name: "sum-of-norms", may_forbid: false, check: regularised::sum_of_norms },
    Family { name: "order-constrained", may_forbid: false, check: linear::order_constrained },
];

const QUICK_SEEDS: Range<u64> = 0..600;

fn requested_seeds() -> Option<Range<u64>> {
    let text = std::env::var("OT_SWEEP").ok()?;
    let ends = text.split_once("..");
    let seeds = ends.and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    Some(seeds.expect("OT_SWEEP must be a range of seeds, such as 0..10000"))
}

fn family_of(seed: u64) -> &'static Family {
    &FAMILIES[(seed % 10) as usize]
}

/// What is wrong with the answer to one seed's problem, if anything is.
fn failure(seed: u64, sizes: Sizes) -> Option<String> {
    let family = family_of(seed);
    let mut instance = Instance::draw(seed, sizes, family.may_forbid);
    let started = Instant::now();
    let outcome = (family.check)(&mut instance);
    let seconds = started.elapsed().as_secs_f64();
    let title = format!("seed {seed}, {}, {}, {seconds:.1} s", family.name, instance.description);
    match outcome {
        Ok(()) if seconds > 5.0 => eprintln!("slow: {title}"),
        Ok(()) => {}
        Err(ref fault) => eprintln!("FAILED: {title}: {fault}"),
    }
    outcome.err().map(|fault| format!("{title}: {fault}"))
}

#[test]
fn default_methods_solve_awkward_problems() {
    let requested = requested_seeds();
    let sizes = if requested.is_some() { Sizes::All } else { Sizes::Small };
    let only = std::env::var("OT_SWEEP_ONLY").ok();
    let seeds: Vec<u64> = requested
        .unwrap_or(QUICK_SEEDS)
        .filter(|&seed| only.as_ref().is_none_or(|name| name == family_of(seed).name))
        .collect();
    assert!(!seeds.is_empty(), "OT_SWEEP and OT_SWEEP_ONLY leave no problem to solve");
    let failures: Vec<String> =
        seeds.par_iter().with_max_len(1).filter_map(|&seed| failure(seed, sizes)).collect();
    assert!(failures.is_empty(), "{} of {} problems failed", failures.len(), seeds.len());
}
