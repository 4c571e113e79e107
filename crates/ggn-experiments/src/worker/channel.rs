//! The two ways in which messages travel: lines on stdin and stdout, or numbered files in a folder.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    path::{Path, PathBuf},
    process::{Child, ChildStdin},
    sync::mpsc::{Receiver, RecvTimeoutError, sync_channel},
    thread,
    time::Duration,
};

const MAX_MESSAGE_BYTES: u64 = 64 << 20;
/// How often the folder is looked at. It bounds the error in a solve's time.
const LOOK: Duration = Duration::from_micros(500);

pub(super) enum Channel {
    Pipes { input: Option<ChildStdin>, lines: Receiver<Vec<u8>> },
    Files { folder: PathBuf, sent: usize, received: usize },
}

impl Channel {
    pub fn pipes(child: &mut Child) -> Self {
        let (sender, lines) = sync_channel(4);
        if let Some(mut output) = child.stdout.take().map(BufReader::new) {
            thread::spawn(move || {
                let mut line = Vec::new();
                while output
                    .by_ref()
                    .take(MAX_MESSAGE_BYTES)
                    .read_until(b'\n', &mut line)
                    .is_ok_and(|count| count > 0)
                {
                    if sender.send(std::mem::take(&mut line)).is_err() {
                        break;
                    }
                }
            });
        }
        Self::Pipes { input: child.stdin.take(), lines }
    }

    pub fn files(folder: &Path) -> Self {
        Self::Files { folder: folder.into(), sent: 0, received: 0 }
    }

    /// False if the other end is gone.
    pub fn send(&mut self, message: &str) -> bool {
        match self {
            Self::Pipes { input, .. } => {
                input.as_mut().is_some_and(|input| input.write_all(format!("{message}\n").as_bytes()).is_ok())
            }
            Self::Files { folder, sent, .. } => {
                *sent += 1;
                // Renamed into place, so that it is never read half written.
                let (draft, path) =
                    (folder.join("request.part"), folder.join(format!("request-{sent}.json")));
                fs::remove_file(folder.join(format!("request-{}.json", *sent - 1))).ok();
                fs::write(&draft, message).and_then(|()| fs::rename(draft, path)).is_ok()
            }
        }
    }

    /// The next message, after waiting at most `patience`.
    pub fn receive(&mut self, patience: Duration, child: &mut Child) -> Result<Vec<u8>, RecvTimeoutError> {
        match self {
            Self::Pipes { lines, .. } => lines.recv_timeout(patience),
            Self::Files { folder, received, .. } => {
                let has_ended = !matches!(child.try_wait(), Ok(None));
                let path = folder.join(format!("answer-{}.json", *received + 1));
                let Ok(message) = ggn_model::text::read(&path, MAX_MESSAGE_BYTES) else {
                    thread::sleep(LOOK.min(patience));
                    return Err(if has_ended {
                        RecvTimeoutError::Disconnected
                    } else {
                        RecvTimeoutError::Timeout
                    });
                };
                *received += 1;
                fs::remove_file(path).ok();
                Ok(message)
            }
        }
    }
}
