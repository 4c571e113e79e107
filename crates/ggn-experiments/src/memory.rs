//! Keeps the instances that are in hand within the memory that the job may use.

use std::{
    fs,
    hint::black_box,
    path::Path,
    sync::{Condvar, Mutex, PoisonError},
};

/// Smaller needs are not worth a look.
const SMALL: f64 = (4 << 20) as f64;
/// What the program needs besides its instances.
const RESERVE: f64 = (32 << 20) as f64;

/// glibc hands a freed instance's memory back to the system, and faulting it in again takes longer than making
/// the next instance. It keeps twice the largest block that it has seen freed, if that was below 32 MiB.
pub(crate) fn keep_freed_memory() {
    can_allocate(f64::from(31 << 20));
}

/// An allocation that is never touched costs nothing, and meets `ulimit` and the system's own limits.
fn can_allocate(bytes: f64) -> bool {
    let mut probe = Vec::<u8>::new();
    let fits = probe.try_reserve_exact(bytes as usize).is_ok();
    black_box(probe);
    fits
}

/// Makes threads take turns where their instances do not fit together.
pub(crate) struct Gate {
    /// The limit of the job's control group, as Slurm and containers set it.
    group_limit: f64,
    taken: Mutex<(usize, f64)>,
    released: Condvar,
}

pub(crate) struct Ticket<'a>(&'a Gate, f64);

impl Gate {
    pub fn new() -> Self {
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        Self {
            group_limit: group_limit(&groups, Path::new("/sys/fs/cgroup")),
            taken: Mutex::default(),
            released: Condvar::new(),
        }
    }

    /// Waits until `bytes` fit. `None` if they do not even with nothing else in hand.
    pub fn enter(&self, bytes: f64) -> Option<Ticket<'_>> {
        let mut taken = self.taken.lock().unwrap_or_else(PoisonError::into_inner);
        // The others may not have allocated yet, so their share must fit too.
        while bytes > SMALL && !self.fits(taken.1 + bytes + RESERVE) {
            if taken.0 == 0 {
                return None;
            }
            taken = self.released.wait(taken).unwrap_or_else(PoisonError::into_inner);
        }
        *taken = (taken.0 + 1, taken.1 + bytes);
        Some(Ticket(self, bytes))
    }

    fn fits(&self, bytes: f64) -> bool {
        bytes <= self.group_limit && can_allocate(bytes)
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        let mut taken = self.0.taken.lock().unwrap_or_else(PoisonError::into_inner);
        *taken = (taken.0 - 1, taken.1 - self.1);
        self.0.released.notify_all();
    }
}

/// The least limit of the process's `groups` and their ancestors, in either version of Linux's control groups.
/// sysinfo reads only the root's, which is not where Slurm sets its limit.
fn group_limit(groups: &str, root: &Path) -> f64 {
    let files = groups.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => Some((root.to_owned(), group, "memory.max")),
        [_, "memory", group] => Some((root.join("memory"), group, "memory.limit_in_bytes")),
        _ => None,
    });
    let limits = files.flat_map(|(root, group, file)| {
        let ancestors = Path::new(group.trim_start_matches('/')).ancestors();
        ancestors.filter_map(move |group| {
            fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok()
        })
    });
    limits.fold(f64::INFINITY, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_of_an_enclosing_group_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("job/memory.max", "500000000"),
            ("job/step/memory.max", "max"),
            ("memory/old/memory.limit_in_bytes", "7"),
        ] {
            fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            fs::write(root.path().join(file), format!("{limit}\n")).unwrap();
        }
        assert_eq!(group_limit("5:cpu:/old\n4:memory:/old\n", root.path()), 7.0);
        let gate = Gate { group_limit: group_limit("0::/job/step\n", root.path()), ..Gate::new() };
        assert!(gate.enter(6e8).is_none() && gate.enter(1e8).is_some());
    }
}
