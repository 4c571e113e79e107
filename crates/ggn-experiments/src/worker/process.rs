//! A child process that speaks in lines of JSON.

use std::{
    fmt,
    io::{BufRead, BufReader, Read, Write},
    process::{Child, Command, Stdio},
    sync::{
        atomic::{AtomicBool, Ordering},
        mpsc::{Receiver, RecvTimeoutError, sync_channel},
    },
    thread,
    time::{Duration, Instant},
};

use serde_json::Value;

const MAX_LINE_BYTES: u64 = 64 << 20;
/// How often a wait looks at the stop flag.
const POLL: Duration = Duration::from_millis(50);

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
    lines: Receiver<Vec<u8>>,
}

impl Process {
    pub fn spawn(arguments: &[String]) -> Result<Self, Failure> {
        let mut command = Command::new(&arguments[0]);
        command.args(&arguments[1..]).stdin(Stdio::piped()).stdout(Stdio::piped());
        // In a group of its own it misses our Ctrl-C, and its children can be killed with it.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child =
            command.spawn().map_err(|error| Failure::Broken(format!("`{}`: {error}", arguments[0])))?;
        let (sender, lines) = sync_channel(4);
        if let Some(mut output) = child.stdout.take().map(BufReader::new) {
            thread::spawn(move || {
                let mut line = Vec::new();
                while output
                    .by_ref()
                    .take(MAX_LINE_BYTES)
                    .read_until(b'\n', &mut line)
                    .is_ok_and(|count| count > 0)
                {
                    if sender.send(std::mem::take(&mut line)).is_err() {
                        break;
                    }
                }
            });
        }
        Ok(Self { child, lines })
    }

    pub fn send(&mut self, message: &Value) -> Result<(), Failure> {
        let sent = self
            .child
            .stdin
            .as_mut()
            .is_some_and(|input| input.write_all(format!("{message}\n").as_bytes()).is_ok());
        if sent { Ok(()) } else { Err(self.ended()) }
    }

    /// Waits for a message with the field `wanted`. Other output, such as a banner, is skipped.
    pub fn receive(&mut self, wanted: &str, limit: Duration, stop: &AtomicBool) -> Result<Value, Failure> {
        let start = Instant::now();
        while !stop.load(Ordering::Relaxed) {
            let left = limit.checked_sub(start.elapsed()).ok_or(Failure::Late(limit))?;
            let line = match self.lines.recv_timeout(left.min(POLL)) {
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return Err(self.ended()),
            };
            match serde_json::from_slice::<Value>(&line) {
                Ok(message) if message.get(wanted).is_some() => return Ok(message),
                Ok(message) if message["error"].is_string() => {
                    return Err(Failure::Reported(message["error"].as_str().unwrap_or_default().into()));
                }
                Err(error) if line.starts_with(b"{\"") => {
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

impl Drop for Process {
    fn drop(&mut self) {
        #[cfg(unix)]
        rustix::process::kill_process_group(
            rustix::process::Pid::from_child(&self.child),
            rustix::process::Signal::KILL,
        )
        .ok();
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
