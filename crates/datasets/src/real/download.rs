//! Downloads: mirrors in turn, each tried several times, a checksum, then an atomic rename.

use std::collections::HashMap;
use std::io::{Read, Write};
use std::path::Path;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use super::File;
use super::checksum::{Integrity, integrity};
use super::http::{self, Cause, Refusal};
use super::partial::Partial;
use crate::files::bytes::MAX_UNPACKED_BYTES;
use crate::{Error, Result};

/// The waits between tries that bring nothing new.
const WAITS: [Duration; 3] =
    [Duration::from_millis(250), Duration::from_secs(1), Duration::from_secs(3)];
/// A server that asks for a longer wait is given up.
const LONGEST_WAIT: Duration = Duration::from_secs(120);

/// The state of one download.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Transfer<'a> {
    /// The file's place within the data folder.
    pub file: &'a str,
    /// Bytes so far; 0 when an attempt starts.
    pub received: u64,
    /// The size, where known.
    pub total: Option<u64>,
}

#[derive(Default)]
pub(super) struct Downloader {
    agent: OnceLock<ureq::Agent>,
    /// Whether each host has ever been reached. One that has not is given up, so that a machine without a
    /// network waits once for each.
    reached: Mutex<HashMap<String, bool>>,
}

/// Why an attempt failed: another may help with a remote fault, but not with a local one.
enum Fault {
    Remote(Refusal),
    Local(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Local(error)
    }
}

fn remote(cause: Cause, reason: impl Into<String>) -> Fault {
    Fault::Remote(Refusal { reason: reason.into(), cause })
}

/// One file on its way.
struct Job<'j> {
    file: &'j File,
    target: &'j Path,
    partial: Partial,
    progress: &'j mut dyn FnMut(Transfer),
}

impl Downloader {
    pub(super) fn download(
        &self,
        file: &File,
        target: &Path,
        progress: &mut dyn FnMut(Transfer),
    ) -> Result<()> {
        let failure = |attempts| Error::Download { file: file.path.clone(), attempts };
        if file.urls.is_empty() {
            return Err(failure(vec!["it has no public address".into()]));
        }
        let mut job = Job { file, target, partial: Partial::received(target)?, progress };
        // Another run may have fetched it while this one waited for its turn.
        if let Ok(fetched) = std::fs::File::open(target)
            && job.is_intact(&fetched, target)?
        {
            return Ok(());
        }
        let mut attempts = Vec::new();
        for url in &file.urls {
            match self.download_with_retries(&mut job, url) {
                Ok(()) => return Ok(()),
                Err(Fault::Remote(refusal)) => {
                    attempts.push(format!("{}: {}", host(url), refusal.reason))
                }
                Err(Fault::Local(error)) => return Err(error),
            }
        }
        Err(failure(attempts))
    }

    fn download_with_retries(&self, job: &mut Job, url: &str) -> std::result::Result<(), Fault> {
        let hosts = || self.reached.lock().unwrap_or_else(PoisonError::into_inner);
        if hosts().get(host(url)) == Some(&false) {
            return Err(remote(Cause::Unreachable, "unreachable"));
        }
        let (mut failures, mut furthest) = (0, job.partial.len());
        loop {
            let outcome = job.attempt(self.agent.get_or_init(http::agent), url);
            let Err(Fault::Remote(refusal)) = outcome else {
                hosts().insert(host(url).to_owned(), true);
                return outcome;
            };
            let is_known = {
                let mut hosts = hosts();
                let is_known = hosts.entry(host(url).to_owned()).or_default();
                *is_known |= refusal.cause != Cause::Unreachable;
                *is_known
            };
            if job.partial.len() > furthest {
                (failures, furthest) = (0, job.partial.len());
            }
            let wait = match (refusal.cause, WAITS.get(failures)) {
                (Cause::Permanent, _) | (_, None) => return Err(Fault::Remote(refusal)),
                (Cause::Unreachable, _) if !is_known && failures > 0 => {
                    return Err(Fault::Remote(refusal));
                }
                (Cause::Transient(Some(asked)), _) if asked > LONGEST_WAIT => {
                    let reason =
                        format!("{}, and asks to wait {} s", refusal.reason, asked.as_secs());
                    return Err(remote(Cause::Permanent, reason));
                }
                (Cause::Transient(Some(asked)), Some(&planned)) => asked.max(planned),
                (_, Some(&planned)) => planned,
            };
            if refusal.cause == Cause::BadRange {
                job.partial.clear()?;
            }
            std::thread::sleep(wait);
            failures += 1;
        }
    }
}

impl Job<'_> {
    fn is_intact(&self, file: &std::fs::File, path: &Path) -> Result<bool> {
        Ok(integrity(file, self.file.sha256.as_deref(), self.file.git_blob.as_deref())
            .map_err(Error::io(path))?
            == Integrity::Intact)
    }

    fn attempt(&mut self, agent: &ureq::Agent, url: &str) -> std::result::Result<(), Fault> {
        let reply = http::get(agent, url, self.partial.len()).map_err(Fault::Remote)?;
        if !reply.resumes {
            self.partial.clear()?;
        }
        let file = self.file;
        let size = file.bytes.filter(|_| file.archive_member.is_none());
        let rest = reply.body.content_length();
        let total = rest.map(|rest| rest.saturating_add(self.partial.len())).or(size);
        let mut report = |received| (self.progress)(Transfer { file: &file.path, received, total });
        report(0);
        // Without a stated length, only the catalogue's size shows that a body was cut off.
        let has_length = reply.body.content_length().is_some_and(|length| length > 0);
        let outcome =
            append(reply.body.into_reader(), size, &mut self.partial, report).and_then(|()| {
                let received = self.partial.len();
                if !has_length && received < size.unwrap_or(1) {
                    return Err(remote(
                        Cause::Transient(None),
                        format!("cut off after {received} bytes"),
                    ));
                }
                self.finish()
            });
        match outcome {
            Err(Fault::Remote(Refusal { reason, cause: Cause::Permanent })) => {
                self.partial.clear()?;
                // The fault may lie in the bytes of an earlier attempt.
                Err(remote(if reply.resumes { Cause::BadRange } else { Cause::Permanent }, reason))
            }
            outcome => outcome,
        }
    }

    fn finish(&mut self) -> std::result::Result<(), Fault> {
        let unpacked =
            self.file.archive_member.as_deref().map(|member| self.unpack(member)).transpose()?;
        let whole = unpacked.as_ref().unwrap_or(&self.partial);
        // Windows lets no other handle read a file that is locked.
        if !self.is_intact(&whole.file, &whole.path)? {
            return Err(remote(Cause::Permanent, "wrong checksum"));
        }
        Ok(whole.persist(self.target)?)
    }

    fn unpack(&self, member: &str) -> std::result::Result<Partial, Fault> {
        let not_there = |error: &dyn std::fmt::Display| {
            remote(Cause::Permanent, format!("the archive does not give {member} ({error})"))
        };
        let mut archive =
            zip::ZipArchive::new(&self.partial.file).map_err(|error| not_there(&error))?;
        let packed = archive.by_name(member).map_err(|error| not_there(&error))?;
        let mut unpacked = Partial::unpacked(self.target)?;
        match append(packed, self.file.bytes, &mut unpacked, |_| ()) {
            Err(Fault::Remote(refusal)) => Err(not_there(&refusal.reason)),
            outcome => outcome.map(|()| unpacked),
        }
    }
}

fn host(url: &str) -> &str {
    url.split('/').nth(2).unwrap_or(url)
}

/// Copies `source` to the end of `partial`, which is to have `size` bytes.
fn append(
    mut source: impl Read,
    size: Option<u64>,
    partial: &mut Partial,
    mut progress: impl FnMut(u64),
) -> std::result::Result<(), Fault> {
    let (mut buffer, mut received) = (vec![0; 1 << 16], partial.len());
    loop {
        let cut_off = |error| {
            remote(Cause::Transient(None), format!("cut off after {received} bytes ({error})"))
        };
        let len = source.read(&mut buffer).map_err(cut_off)?;
        if len == 0 {
            return Ok(());
        }
        received += len as u64;
        if received > size.unwrap_or(MAX_UNPACKED_BYTES) {
            return Err(remote(Cause::Permanent, "it sends more than the file's size"));
        }
        partial.file.write_all(&buffer[..len]).map_err(Error::io(&partial.path))?;
        progress(received);
    }
}
