//! The limits of the machine, the job and the shell.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::Room;

/// The tightest of them.
pub(crate) fn room() -> Room {
    let mut system = System::new();
    system.refresh_memory();
    let pids = Vec::from_iter(sysinfo::get_current_pid());
    let wanted = ProcessRefreshKind::nothing().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&pids), false, wanted);
    let process = pids.first().and_then(|&pid| system.process(pid));
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    // Mapped files can be given back, so where the system tells them apart they do not count.
    let held =
        kibibytes(&status, "RssAnon:").or(process.map(|process| process.memory())).unwrap_or(0);
    let total = Some(system.total_memory()).filter(|&total| total > 0).unwrap_or(isize::MAX as u64);
    let machine = left(total, held, "this machine");

    let mut rooms =
        shell_rooms(&std::fs::read_to_string("/proc/self/limits").unwrap_or_default(), &status);
    let variable = |name: &str| std::env::var(name).ok()?.parse().ok();
    rooms.extend(slurm_limit(variable).map(|most| left(most, held, "the limit of this Slurm job")));
    // A job's limit is on a group above the process, and a container's on the root that it sees.
    let groups = [process.and_then(|process| process.cgroup_limits()), system.cgroup_limits()];
    for group in groups.into_iter().flatten().filter(|group| group.total_memory < total) {
        let limit = "the limit of this job or container (its cgroup)";
        rooms.push(left(group.total_memory, group.rss, limit));
    }
    rooms
        .into_iter()
        .fold(machine, |tightest, room| if room.bytes < tightest.bytes { room } else { tightest })
}

fn left(most: u64, used: u64, limit: &'static str) -> Room {
    Room { bytes: most.saturating_sub(used), limit }
}

/// Slurm enforces it by a cgroup only if it is told to, and otherwise may kill the job. It counts in MiB, and 0 is no limit.
fn slurm_limit(variable: impl Fn(&str) -> Option<u64>) -> Option<u64> {
    let cpus = || variable("SLURM_CPUS_ON_NODE").or(variable("SLURM_CPUS_PER_TASK")).unwrap_or(1);
    let by_cpus = || Some(variable("SLURM_MEM_PER_CPU")?.saturating_mul(cpus()));
    let mebibytes = variable("SLURM_MEM_PER_NODE").or_else(by_cpus)?;
    (mebibytes > 0).then(|| mebibytes.saturating_mul(1 << 20))
}

/// From the texts of Linux's `/proc/self/limits` and `status`.
fn shell_rooms(limits: &str, status: &str) -> Vec<Room> {
    let room = |name, used, limit| {
        Some(left(number_after(limits, name)?, kibibytes(status, used)?, limit))
    };
    let space = room("Max address space", "VmSize:", "the address-space limit (ulimit -v)");
    let data = room("Max data size", "VmData:", "the data limit (ulimit -d)");
    space.into_iter().chain(data).collect()
}

fn kibibytes(status: &str, name: &str) -> Option<u64> {
    number_after(status, name).map(|count| 1024 * count)
}

/// The first word after `name` on its line; `None` also for "unlimited".
fn number_after(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_soft_limits_of_the_shell_count() {
        let status = "VmSize:\t  10 kB\nVmData:\t 2 kB\n";
        let bytes =
            |limits| Vec::from_iter(shell_rooms(limits, status).iter().map(|room| room.bytes));
        assert_eq!(bytes("Max address space  50000  90000  bytes\n"), [50_000 - 10_240]);
        assert_eq!(bytes("Max data size  50000  unlimited  bytes\n"), [50_000 - 2048]);
        assert_eq!(bytes("Max address space  unlimited  unlimited  bytes\n"), []);
    }

    #[test]
    fn a_slurm_job_is_limited_by_its_node_or_by_its_cpus() {
        let limit = |set: &[(&str, u64)]| {
            slurm_limit(|name| Some(set.iter().find(|entry| entry.0 == name)?.1))
        };
        assert_eq!(limit(&[("SLURM_MEM_PER_NODE", 3)]), Some(3 << 20));
        assert_eq!(limit(&[("SLURM_MEM_PER_CPU", 3), ("SLURM_CPUS_ON_NODE", 2)]), Some(6 << 20));
        assert_eq!(limit(&[("SLURM_MEM_PER_NODE", 0)]), None);
        assert_eq!(limit(&[("SLURM_CPUS_ON_NODE", 2)]), None);
    }

    #[test]
    fn the_machine_leaves_some_room_but_not_a_petabyte() {
        assert!((1 << 20..1 << 50).contains(&room().bytes));
    }
}
