//! The machine that computes cells.

use std::sync::LazyLock;

use ot_results::store::Machine;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

static CPU: LazyLock<String> = LazyLock::new(|| {
    let system =
        System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
    let brand =
        system.cpus().first().map(|cpu| cpu.brand().trim()).filter(|brand| !brand.is_empty());
    let name = brand.unwrap_or(std::env::consts::ARCH);
    // Virtual machines give different processors one name.
    #[cfg(target_arch = "x86_64")]
    if let Some(cpu) = raw_cpuid::CpuId::new().get_feature_info() {
        return format!("{name} (family {}, model {})", cpu.family_id(), cpu.model_id());
    }
    name.to_owned()
});

pub(super) fn this_machine(threads: usize) -> Machine {
    Machine { cpu: CPU.clone(), simd: ot_solvers::simd_level().to_owned(), threads }
}

#[cfg(all(test, target_os = "linux", target_arch = "x86_64"))]
mod tests {
    #[test]
    fn the_processor_has_the_name_that_stored_folders_know_it_by() {
        let info = std::fs::read_to_string("/proc/cpuinfo").unwrap();
        let mut fields = info.lines().filter_map(|line| line.split_once(':'));
        let [family, model, name] = ["cpu family", "model", "model name"]
            .map(|key| fields.find(|field| field.0.trim() == key).unwrap().1.trim());
        assert_eq!(*super::CPU, format!("{name} (family {family}, model {model})"));
    }
}
