//! The machine's processor, on which times and the last bits depend.

use std::{env, fs, process::Command};

/// As the operating system gives it, or else its architecture.
pub(crate) fn name() -> String {
    let on_linux = || {
        let info = fs::read_to_string("/proc/cpuinfo").ok()?;
        info.lines().find_map(|line| Some(line.strip_prefix("model name")?.split_once(':')?.1.to_owned()))
    };
    let on_macos = || {
        let asked = cfg!(target_os = "macos")
            .then(|| Command::new("sysctl").args(["-n", "machdep.cpu.brand_string"]).output());
        String::from_utf8(asked?.ok()?.stdout).ok()
    };
    let name =
        on_linux().or_else(on_macos).or_else(|| env::var("PROCESSOR_IDENTIFIER").ok()).unwrap_or_default();
    format!("{} ({})", name.trim(), env::consts::ARCH).trim().into()
}
