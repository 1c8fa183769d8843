//! Seeded awkward problems of all kinds, and problems on both sides of each change of route, checked by
//! arithmetic that shares nothing with the solvers. It fails if some route was never taken.
//!
//! `OT_SWEEP=0..12000` gives the seeds of a long run, and `OT_SWEEP_ONLY=l1l2` keeps one problem.

mod arithmetic;
mod boundaries;
mod draw;
mod entropic;
mod instance;
mod linear;
mod regularised;
mod relaxed;
mod unbalanced;
mod units;

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Instant;

use ot_solvers::Route;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use arithmetic::Checked;
use boundaries::Boundary;
use draw::{Design, Sizes};
use instance::Instance;

/// A problem's name, and the function that draws its parameters, solves it and checks the answer.
struct Family {
    name: &'static str,
    may_forbid: bool,
    check: fn(&mut Instance) -> Checked,
}

impl Family {
    /// The largest power of 2 that may be the unit of mass.
    fn most_mass_exponent(&self) -> i32 {
        match self.name {
            // Its smoothing is a fixed mass.
            "lpl1" => 0,
            // Its reference a bᵀ grows with the square of the mass.
            "unbalanced-entropic" => 0,
            // Its ρ would have to be 1 to all digits.
            "group-sparse" => 10,
            _ => 46,
        }
    }
}

const FAMILIES: [Family; 12] = [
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
    Family { name: "unbalanced-entropic", may_forbid: true, check: relaxed::unbalanced },
    Family { name: "partial", may_forbid: true, check: relaxed::partial },
];

const QUICK_SEEDS: Range<u64> = 0..720;

/// Seeds of the long sweep that have found a fault in a solver; the tests run them too.
const HARD_SEEDS: [(&str, u64); 6] = [
    ("sum-of-norms", 5228),
    ("lpl1", 5523),
    ("sum-of-norms", 7388),
    ("unbalanced-entropic", 5050),
    ("partial", 107),
    ("partial", 923),
];

/// Each multiple of this among the seeds adds a round of the boundaries, with new random numbers.
const SEEDS_PER_ROUND: u64 = 1000;

fn requested_seeds() -> Option<Range<u64>> {
    let text = std::env::var("OT_SWEEP").ok()?;
    let ends = text.split_once("..");
    let seeds = ends.and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    Some(seeds.expect("OT_SWEEP must be a range of seeds, such as 0..10000"))
}

fn family_of(seed: u64) -> &'static Family {
    &FAMILIES[seed as usize % FAMILIES.len()]
}

/// How one problem went.
#[derive(Default)]
struct Outcome {
    failures: usize,
    steps: BTreeSet<String>,
}

impl Outcome {
    fn joined(mut self, other: Self) -> Self {
        self.steps.extend(other.steps);
        Self { failures: self.failures + other.failures, ..self }
    }
}

/// A third of the problems are solved in other units too.
fn run(title: &str, family: &Family, design: Design, rng: ChaCha8Rng) -> Outcome {
    let mut instance = Instance::new(design, rng);
    if design.method == "auto" && instance.rng.random_ratio(1, 3) {
        instance.draw_units(family.most_mass_exponent());
    }
    let started = Instant::now();
    let checked = (family.check)(&mut instance);
    let seconds = started.elapsed().as_secs_f64();
    let Instance { description, steps, .. } = instance;
    let title = format!("{title}, {}, {description}, by {steps:?}, {seconds:.1} s", family.name);
    match &checked {
        Ok(()) if seconds > 5.0 => eprintln!("slow: {title}"),
        Ok(()) => {}
        Err(fault) => eprintln!("FAILED: {title}: {fault}"),
    }
    Outcome { failures: usize::from(checked.is_err()), steps }
}

fn family_named(name: &str) -> &'static Family {
    FAMILIES.iter().find(|family| family.name == name).unwrap()
}

fn run_seed(family: &Family, seed: u64, sizes: Sizes) -> Outcome {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let design = Design::draw(&mut rng, sizes, family.may_forbid);
    run(&format!("seed {seed}"), family, design, rng)
}

/// Solves both sides. In the first round, whose numbers are known, the route must change between them.
fn run_boundary(boundary: &Boundary, round: u64) -> Outcome {
    let family = family_named(boundary.family);
    let title = format!("round {round} of a boundary");
    let side = |design| run(&title, family, design, ChaCha8Rng::seed_from_u64(round));
    let [mut without, with] = boundary.sides.map(side);
    if let Some(step) = boundary.step
        && round == 0
        && (without.steps.contains(step) || !with.steps.contains(step))
    {
        let routes = [&without.steps, &with.steps];
        eprintln!("FAILED: {step} does not begin between {:?}: {routes:?}", boundary.sides);
        without.failures += 1;
    }
    without.joined(with)
}

#[test]
fn every_route_solves_awkward_problems() {
    let requested = requested_seeds();
    let sizes = if requested.is_some() { Sizes::All } else { Sizes::Small };
    let seeds = requested.unwrap_or(QUICK_SEEDS);
    let only = std::env::var("OT_SWEEP_ONLY").ok();
    let is_kept = |name: &str| only.as_ref().is_none_or(|only| only == name);

    let rounds = seeds.clone().filter(|seed| seed % SEEDS_PER_ROUND == 0);
    let boundaries = boundaries::all();
    let mut sides = Vec::new();
    for round in rounds.map(|seed| seed / SEEDS_PER_ROUND) {
        sides.extend(boundaries.iter().filter(|it| is_kept(it.family)).map(|it| (it, round)));
    }
    let kept: Vec<u64> = seeds.clone().filter(|&seed| is_kept(family_of(seed).name)).collect();
    assert!(!kept.is_empty(), "OT_SWEEP and OT_SWEEP_ONLY leave no problem to solve");
    let of_sides = sides.par_iter().with_max_len(1).map(|&(it, round)| run_boundary(it, round));
    let of_seeds =
        kept.par_iter().with_max_len(1).map(|&seed| run_seed(family_of(seed), seed, sizes));
    let Outcome { failures, steps } =
        of_sides.chain(of_seeds).reduce(Outcome::default, Outcome::joined);
    assert_eq!(failures, 0, "of {} problems", kept.len() + 2 * sides.len());

    let is_whole = only.is_none() && seeds.start == 0 && seeds.end >= QUICK_SEEDS.end;
    let every_step = Route::EVERY_STEP.to_string();
    let missed: Vec<&str> = every_step.split('+').filter(|step| !steps.contains(*step)).collect();
    assert!(!is_whole || missed.is_empty(), "no problem took {missed:?}");
}

#[test]
fn the_problems_that_have_found_a_fault_are_solved() {
    for (name, seed) in HARD_SEEDS {
        assert_eq!(run_seed(family_named(name), seed, Sizes::All).failures, 0, "seed {seed}");
    }
}

#[test]
fn every_problem_has_a_family() {
    let problems = ot_solvers::named::Kind::ALL.iter().map(|kind| kind.name());
    assert_eq!(Vec::from_iter(FAMILIES.iter().map(|family| family.name)), Vec::from_iter(problems));
}
