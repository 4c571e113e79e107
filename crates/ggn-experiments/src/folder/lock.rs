//! Keeps two processes from writing to one folder.
//!
//! The operating system's lock ends however the process does. Cluster file systems often have none,
//! and there a claim takes its place: a file that names its owner, who keeps it fresh.

use std::{
    fs::{self, File, TryLockError},
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
    sync::mpsc::{self, RecvTimeoutError, Sender},
    thread,
    time::{Duration, SystemTime},
};

use anyhow::{Context, Result, bail, ensure};

const LOCK: &str = ".lock";
const CLAIM: &str = ".claim";
const HEARTBEAT: Duration = Duration::from_secs(5);
/// A claim that has not been refreshed for this long was left by a process that died.
const ABANDONED: Duration = Duration::from_secs(120);

pub(crate) enum Lock {
    System(File),
    Claim {
        path: PathBuf,
        owner: String,
        /// Dropping it stops the heartbeat.
        _alive: Sender<()>,
    },
}

impl Lock {
    pub fn take(folder: &Path) -> Result<Self> {
        Self::take_with(folder, File::try_lock)
    }

    fn take_with(folder: &Path, try_lock: fn(&File) -> Result<(), TryLockError>) -> Result<Self> {
        let path = folder.join(LOCK);
        // Windows refuses to lock a file that is open only for appending.
        let file = File::options().create(true).truncate(false).read(true).write(true).open(&path);
        let file = file.with_context(|| path.display().to_string())?;
        match try_lock(&file) {
            // A claim may come from a node that mounts the folder without locks.
            Ok(()) => clear_abandoned_claim(folder).map(|()| Self::System(file)),
            Err(TryLockError::WouldBlock) => bail!("{} is in use by another process", folder.display()),
            Err(TryLockError::Error(_)) => Self::claim(folder),
        }
    }

    fn claim(folder: &Path) -> Result<Self> {
        clear_abandoned_claim(folder)?;
        let (path, owner) = (folder.join(CLAIM), format!("process {} on {}", std::process::id(), host()));
        let mut file = match File::create_new(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                bail!("{} is in use by another process", folder.display())
            }
            file => file.with_context(|| path.display().to_string())?,
        };
        writeln!(file, "{owner}")
            .and_then(|()| file.sync_data())
            .with_context(|| path.display().to_string())?;
        let (_alive, ended) = mpsc::channel();
        thread::Builder::new().spawn(move || {
            while ended.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout) {
                // A write takes its time from the file server, whose clock all nodes share.
                file.write_all(b".").and_then(|()| file.sync_data()).ok();
            }
        })?;
        Ok(Self::Claim { path, owner, _alive })
    }

    /// Fails if the claim was taken for abandoned, as it may be while a job is suspended.
    pub fn confirm(&self) -> Result<()> {
        if let Self::Claim { path, owner, .. } = self {
            ensure!(
                owner_in(path).is_ok_and(|found| found == *owner),
                "another process has taken over {}",
                path.display()
            );
        }
        Ok(())
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        match &*self {
            // Closing is not enough: a child that another thread is starting shares the file for a moment.
            Self::System(file) => drop(file.unlock()),
            Self::Claim { path, .. } => drop(self.confirm().map(|()| fs::remove_file(path))),
        }
    }
}

fn owner_in(claim: &Path) -> io::Result<String> {
    Ok(fs::read_to_string(claim)?.lines().next().unwrap_or_default().into())
}

/// Fails if the folder has a claim whose owner may be alive.
fn clear_abandoned_claim(folder: &Path) -> Result<()> {
    let path = folder.join(CLAIM);
    let Ok(owner) = owner_in(&path) else { return Ok(()) };
    let mut probe = tempfile::NamedTempFile::new_in(folder)?;
    probe.write_all(b".")?;
    let modified = |path: &Path| -> io::Result<SystemTime> { fs::metadata(path)?.modified() };
    let age = modified(probe.path())?.duration_since(modified(&path)?).unwrap_or_default();
    ensure!(
        age > ABANDONED || has_ended(&owner),
        "{} is in use by another process ({owner}); if that has ended, wait {} s or delete {}",
        folder.display(),
        ABANDONED.saturating_sub(age).as_secs() + 1,
        path.display()
    );
    fs::remove_file(&path).with_context(|| path.display().to_string())
}

#[cfg(unix)]
fn host() -> String {
    rustix::system::uname().nodename().to_string_lossy().into()
}

#[cfg(not(unix))]
fn host() -> String {
    std::env::var("COMPUTERNAME").unwrap_or_default()
}

/// Whether the owner is known to be gone, which can be told only on its own host.
#[cfg(unix)]
fn has_ended(owner: &str) -> bool {
    use rustix::process::{Pid, test_kill_process};
    let id = owner.strip_prefix("process ").and_then(|rest| rest.strip_suffix(&format!(" on {}", host())));
    let process = id.and_then(|id| Pid::from_raw(id.parse().ok().filter(|&id| id > 0)?));
    process.is_some_and(|process| test_kill_process(process) == Err(rustix::io::Errno::SRCH))
}

#[cfg(not(unix))]
fn has_ended(_: &str) -> bool {
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    fn without_locks(folder: &Path) -> Result<Lock> {
        Lock::take_with(folder, |_| Err(TryLockError::Error(ErrorKind::Unsupported.into())))
    }

    #[test]
    fn without_locks_a_claim_keeps_others_out() {
        let folder = tempfile::tempdir().unwrap();
        let first = without_locks(folder.path()).unwrap();
        for second in [without_locks(folder.path()), Lock::take(folder.path())] {
            assert!(second.err().unwrap().to_string().contains("in use by another process"));
        }
        drop(first);
        without_locks(folder.path()).unwrap();
    }

    #[test]
    fn an_abandoned_claim_is_taken_over_and_its_owner_finds_out() {
        let folder = tempfile::tempdir().unwrap();
        let (suspended, claim) = (without_locks(folder.path()).unwrap(), folder.path().join(CLAIM));
        fs::write(&claim, "process 1 on another node\n").unwrap();
        assert!(suspended.confirm().is_err() && without_locks(folder.path()).is_err());
        File::options()
            .write(true)
            .open(&claim)
            .unwrap()
            .set_modified(SystemTime::now() - 2 * ABANDONED)
            .unwrap();
        without_locks(folder.path()).unwrap().confirm().unwrap();
    }
}
