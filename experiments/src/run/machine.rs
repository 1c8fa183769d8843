//! The machine that computes cells.

use std::sync::LazyLock;

use ot_results::store::Machine;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

static CPU: LazyLock<String> = LazyLock::new(|| {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        info.lines()
            .filter_map(|line| line.split_once(':'))
            .find(|(key, _)| key.trim() == name)
            .map(|(_, value)| value.trim())
    };
    let name = field("model name").map_or_else(brand, String::from);
    // Virtual machines give different processors one name.
    match field("cpu family").zip(field("model")) {
        Some((family, model)) => format!("{name} (family {family}, model {model})"),
        None => name,
    }
});

/// The processor's name on macOS, on Windows, and on Linux for ARM.
fn brand() -> String {
    let system =
        System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
    let brand =
        system.cpus().first().map(|cpu| cpu.brand().trim()).filter(|brand| !brand.is_empty());
    brand.unwrap_or(std::env::consts::ARCH).to_owned()
}

pub(super) fn this_machine(threads: usize) -> Machine {
    Machine { cpu: CPU.clone(), simd: ot_solvers::simd_level().to_owned(), threads }
}

#[cfg(test)]
mod tests {
    #[test]
    fn both_ways_give_the_processor_one_name() {
        assert!(super::CPU.starts_with(&super::brand()), "{} and {}", *super::CPU, super::brand());
    }
}
