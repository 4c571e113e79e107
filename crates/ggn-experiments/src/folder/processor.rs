//! The machine's processor, on which times and the last bits depend.

use sysinfo::{CpuRefreshKind, RefreshKind, System};

/// As the operating system gives it, and its architecture.
pub(crate) fn name() -> String {
    let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
    let brand = system.cpus().first().map_or("", |cpu| cpu.brand().trim());
    format!("{brand} ({})", std::env::consts::ARCH).trim().into()
}
