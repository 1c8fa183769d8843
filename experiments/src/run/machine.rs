//! The machine that computes cells.

use ot_results::store::Machine;

pub(super) fn this_machine(threads: usize) -> Machine {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        info.lines()
            .filter_map(|line| line.split_once(':'))
            .find(|(key, _)| key.trim() == name)
            .map(|(_, value)| value.trim())
    };
    let name = field("model name").unwrap_or(std::env::consts::ARCH);
    // Virtual machines give different processors one name.
    let cpu = field("cpu family").zip(field("model")).map_or(name.to_owned(), |(family, model)| {
        format!("{name} (family {family}, model {model})")
    });
    Machine { cpu, simd: ot_solvers::simd_level().to_owned(), threads }
}
