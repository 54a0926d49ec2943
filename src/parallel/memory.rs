//! How much memory this node lets the job use.

use std::env;
use std::fs::read_to_string;
use std::path::Path;

use super::Group;

const MEBIBYTE: f64 = 1_048_576.0;
/// Assumed where the system does not say.
const FALLBACK_BYTES: f64 = 8e9;

/// The bytes that one rank may use.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// Its share of the least that the hardware, the cgroup and SLURM allow.
    pub resident: f64,
    /// What `ulimit -v` leaves. It also counts pages that are never written.
    pub address_space: f64,
}

impl Allowance {
    pub const UNLIMITED: Self = Self { resident: f64::INFINITY, address_space: f64::INFINITY };

    /// The least over the group's ranks, which share their nodes. Collective.
    pub fn of(group: &Group) -> Self {
        let node = [physical(), cgroup(), slurm()].into_iter().flatten().reduce(f64::min);
        let share = node.unwrap_or(FALLBACK_BYTES) / group.ranks_on_node() as f64;
        let [resident, address_space] =
            group.min([share, address_space_left().unwrap_or(f64::INFINITY)]);
        Self { resident, address_space }
    }
}

/// The most memory that this process has held so far, in bytes.
pub fn peak_bytes() -> f64 {
    kibibytes("/proc/self/status", "VmHWM:").unwrap_or(0.0)
}

fn first_number_after(file: &str, label: &str) -> Option<f64> {
    let text = read_to_string(file).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(label))?;
    line.split_whitespace().next()?.parse().ok()
}

fn kibibytes(file: &str, label: &str) -> Option<f64> {
    Some(first_number_after(file, label)? * 1024.0)
}

fn physical() -> Option<f64> {
    kibibytes("/proc/meminfo", "MemTotal:")
}

fn address_space_left() -> Option<f64> {
    let limit = first_number_after("/proc/self/limits", "Max address space")?;
    Some(limit - kibibytes("/proc/self/status", "VmSize:")?)
}

fn cgroup() -> Option<f64> {
    cgroup_limit(&read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// The tightest limit on the way from the process's cgroup up to the root, in version 1 or 2.
fn cgroup_limit(membership: &str, mount: &Path) -> Option<f64> {
    let hierarchies = membership.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let path = Path::new(path.trim_start_matches('/'));
        match controllers {
            "" => Some((mount.to_owned(), path, "memory.max")),
            "memory" => Some((mount.join("memory"), path, "memory.limit_in_bytes")),
            _ => None,
        }
    });
    hierarchies
        .flat_map(|(root, path, file)| path.ancestors().map(move |up| root.join(up).join(file)))
        .filter_map(|file| read_to_string(file).ok()?.trim().parse().ok())
        .reduce(f64::min)
}

fn slurm() -> Option<f64> {
    let number = |name| env::var(name).ok()?.parse::<f64>().ok().filter(|&value| value > 0.0);
    let by_cpu = || Some(number("SLURM_MEM_PER_CPU")? * number("SLURM_CPUS_ON_NODE")?);
    Some(number("SLURM_MEM_PER_NODE").or_else(by_cpu)? * MEBIBYTE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_cgroup_above_the_process_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (folder, file, limit) in [
            ("job", "memory.max", "4000\n"),
            ("job/step", "memory.max", "max\n"),
            ("memory/old", "memory.limit_in_bytes", "3000\n"),
        ] {
            std::fs::create_dir_all(mount.path().join(folder)).unwrap();
            std::fs::write(mount.path().join(folder).join(file), limit).unwrap();
        }
        assert_eq!(cgroup_limit("0::/job/step\n", mount.path()), Some(4000.0));
        assert_eq!(cgroup_limit("5:cpu:/job\n4:memory:/old\n", mount.path()), Some(3000.0));
        assert_eq!(cgroup_limit("0::/elsewhere\n", mount.path()), None);
    }
}
