//! A child process that speaks JSON.

use std::{
    fmt,
    path::Path,
    process::{Child, Command, Stdio},
    sync::{
        atomic::{AtomicBool, Ordering},
        mpsc::RecvTimeoutError,
    },
    thread,
    time::{Duration, Instant},
};

use serde_json::Value;
use tempfile::TempDir;

use super::channel::Channel;
use crate::watch::POLL;

#[derive(Debug)]
pub(super) enum Failure {
    Late(Duration),
    /// The worker sent an error, and can go on.
    Reported(String),
    Broken(String),
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Late(limit) => write!(f, "no answer in {} s", limit.as_secs_f64()),
            Self::Reported(cause) | Self::Broken(cause) => f.write_str(cause),
        }
    }
}

impl std::error::Error for Failure {}

pub(super) struct Process {
    child: Child,
    channel: Channel,
    watchdog: Option<Child>,
    /// For its instances and messages.
    folder: TempDir,
}

impl Process {
    /// With `files`, the messages go through the folder that `GGN_EXCHANGE` names.
    pub fn spawn(arguments: &[String], files: bool) -> Result<Self, Failure> {
        let folder = tempfile::Builder::new().prefix("ggn-").tempdir();
        let folder =
            folder.map_err(|error| Failure::Broken(format!("cannot make a temporary folder: {error}")))?;
        let mut command = Command::new(&arguments[0]);
        command.args(&arguments[1..]);
        if files {
            command.env("GGN_EXCHANGE", folder.path()).stdin(Stdio::null()).stdout(std::io::stderr());
        } else {
            command.stdin(Stdio::piped()).stdout(Stdio::piped());
        }
        // In a group of its own it misses our Ctrl-C, and its children can be killed with it.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child =
            command.spawn().map_err(|error| Failure::Broken(format!("`{}`: {error}", arguments[0])))?;
        let channel = if files { Channel::files(folder.path()) } else { Channel::pipes(&mut child) };
        Ok(Self { watchdog: watchdog(&child, folder.path()), child, channel, folder })
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn send(&mut self, message: &Value) -> Result<(), Failure> {
        if self.channel.send(&message.to_string()) { Ok(()) } else { Err(self.ended()) }
    }

    /// Waits for a message with one of the fields `wanted`, until `limit` after `start`. Other output, such as a
    /// banner or a log, is skipped.
    pub fn receive(
        &mut self,
        wanted: &[&str],
        start: Instant,
        limit: Duration,
        stop: &AtomicBool,
    ) -> Result<Value, Failure> {
        while !stop.load(Ordering::Relaxed) {
            let left = limit.checked_sub(start.elapsed()).ok_or(Failure::Late(limit))?;
            let line = match self.channel.receive(left.min(POLL), &mut self.child) {
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return Err(self.ended()),
            };
            match serde_json::from_slice::<Value>(&line) {
                Ok(message) if wanted.iter().any(|&field| has(&message, field)) => return Ok(message),
                Ok(message) if message["error"].is_string() => {
                    return Err(Failure::Reported(message["error"].as_str().unwrap_or_default().into()));
                }
                Err(error)
                    if line
                        .trim_ascii()
                        .strip_prefix(b"{")
                        .is_some_and(|rest| rest.trim_ascii().starts_with(b"\"")) =>
                {
                    return Err(Failure::Broken(format!("the answer is not JSON: {error}")));
                }
                _ => {}
            }
        }
        Err(Failure::Broken("interrupted".into()))
    }

    fn ended(&mut self) -> Failure {
        // Its pipes close a moment before it has an exit status.
        let status = (0..100).find_map(|_| {
            self.child.try_wait().ok().flatten().or_else(|| {
                thread::sleep(POLL / 5);
                None
            })
        });
        Failure::Broken(
            status.map_or("the command closed its output".into(), |status| {
                format!("the command ended ({status})")
            }),
        )
    }
}

/// A line of a method's log may well have a `residual` too, but not alone and not as a list.
fn has(message: &Value, field: &str) -> bool {
    let is_question =
        || message[field].is_array() && message.as_object().is_some_and(|fields| fields.len() == 1);
    if ["residual", "jacobian"].contains(&field) { is_question() } else { message.get(field).is_some() }
}

/// A shell in the worker's group that waits on a pipe from us. However we end, even by kill -9, the pipe
/// closes, and it removes the folder and kills the group.
#[cfg(unix)]
fn watchdog(worker: &Child, folder: &Path) -> Option<Child> {
    let mut command = Command::new("/bin/sh");
    command
        .args(["-c", r#"trap '' HUP INT TERM; read _; rm -rf -- "$1"; kill -s KILL 0"#, "ggn-watchdog"])
        .arg(folder);
    std::os::unix::process::CommandExt::process_group(&mut command, worker.id().try_into().ok()?);
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()
}

#[cfg(not(unix))]
fn watchdog(_: &Child, _: &Path) -> Option<Child> {
    None
}

impl Drop for Process {
    fn drop(&mut self) {
        #[cfg(unix)]
        rustix::process::kill_process_group(
            rustix::process::Pid::from_child(&self.child),
            rustix::process::Signal::KILL,
        )
        .ok();
        for child in [&mut self.child].into_iter().chain(&mut self.watchdog) {
            child.kill().ok();
            child.wait().ok();
        }
    }
}
