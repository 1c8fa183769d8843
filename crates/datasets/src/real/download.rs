//! Downloads: mirrors in turn, a checksum, then an atomic rename.

use std::collections::HashSet;
use std::io::{Read, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tempfile::NamedTempFile;

use super::File;
use super::checksum::{Integrity, integrity};
use crate::files::bytes::MAX_UNPACKED_BYTES;
use crate::{Error, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const SILENCE_TIMEOUT: Duration = Duration::from_secs(15);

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
    /// Hosts that could not be reached are not tried again, so a machine without a network waits once for each.
    unreachable: Mutex<HashSet<String>>,
}

/// Why an attempt failed: the next mirror may help with a remote fault, but not with a local one.
enum Fault {
    Remote(String),
    Local(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Local(error)
    }
}

impl Downloader {
    pub(super) fn download(
        &self,
        file: &File,
        target: &Path,
        progress: &mut dyn FnMut(Transfer),
    ) -> Result<()> {
        let folder = target.parent().unwrap_or(Path::new("."));
        let mut attempts = Vec::new();
        for url in &file.urls {
            match self.attempt(file, url, folder, progress) {
                Ok(whole) => {
                    if target.exists() {
                        std::fs::rename(target, target.with_added_extension("old"))
                            .map_err(Error::io(target))?;
                    }
                    return whole
                        .persist(target)
                        .map(drop)
                        .map_err(|error| Error::io(target)(error.error));
                }
                Err(Fault::Remote(reason)) => attempts.push(format!("{}: {reason}", host(url))),
                Err(Fault::Local(error)) => return Err(error),
            }
        }
        if attempts.is_empty() {
            attempts.push("it has no public address".into());
        }
        Err(Error::Download { file: file.path.clone(), attempts })
    }

    fn attempt(
        &self,
        file: &File,
        url: &str,
        folder: &Path,
        progress: &mut dyn FnMut(Transfer),
    ) -> std::result::Result<NamedTempFile, Fault> {
        let body = self.request(url).map_err(Fault::Remote)?;
        let size = file.bytes.filter(|_| file.archive_member.is_none());
        let total = body.content_length().or(size);
        let mut partial = save(body.into_reader(), size, folder, |received| {
            progress(Transfer { file: &file.path, received, total })
        })?;
        if let Some(member) = &file.archive_member {
            let not_there = |error: zip::result::ZipError| {
                Fault::Remote(format!("the archive does not give {member} ({error})"))
            };
            let mut archive = zip::ZipArchive::new(partial.reopen().map_err(Error::io(folder))?)
                .map_err(not_there)?;
            partial =
                save(archive.by_name(member).map_err(not_there)?, file.bytes, folder, |_| ())?;
        }
        match integrity(partial.path(), file.sha256.as_deref(), file.git_blob.as_deref())? {
            Integrity::Intact => Ok(partial),
            _ => Err(Fault::Remote("wrong checksum".into())),
        }
    }

    fn request(&self, url: &str) -> std::result::Result<ureq::Body, String> {
        let mut unreachable = self.unreachable.lock().unwrap_or_else(PoisonError::into_inner);
        if unreachable.contains(host(url)) {
            return Err("unreachable".into());
        }
        #[allow(
            deprecated,
            reason = "the files are public and checksummed, and the other provider adds a large C library to the build"
        )]
        let tls = ureq::tls::TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
        let config = ureq::Agent::config_builder()
            .tls_config(tls.build())
            .timeout_resolve(Some(CONNECT_TIMEOUT))
            .timeout_connect(Some(CONNECT_TIMEOUT));
        let agent = config
            .timeout_recv_response(Some(2 * CONNECT_TIMEOUT))
            .timeout_per_read(Some(SILENCE_TIMEOUT))
            .build()
            .new_agent();
        agent.get(url).call().map(ureq::http::Response::into_body).map_err(|error| {
            if matches!(
                error,
                ureq::Error::Timeout(_)
                    | ureq::Error::HostNotFound
                    | ureq::Error::ConnectionFailed
                    | ureq::Error::Io(_)
            ) {
                unreachable.insert(host(url).to_owned());
            }
            error.to_string()
        })
    }
}

fn host(url: &str) -> &str {
    url.split('/').nth(2).unwrap_or(url)
}

/// Copies into a temporary file beside the target, which vanishes unless it is persisted.
fn save(
    mut source: impl Read,
    size: Option<u64>,
    folder: &Path,
    mut progress: impl FnMut(u64),
) -> std::result::Result<NamedTempFile, Fault> {
    std::fs::create_dir_all(folder).map_err(Error::io(folder))?;
    // Created as any other file, so that a shared data folder stays readable for others.
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut partial = tempfile::Builder::new()
        .prefix(".partial-")
        .make_in(folder, create)
        .map_err(Error::io(folder))?;
    let (mut buffer, mut received) = (vec![0; 1 << 16], 0);
    loop {
        progress(received);
        let len = source
            .read(&mut buffer)
            .map_err(|error| Fault::Remote(format!("cut off after {received} bytes ({error})")))?;
        if len == 0 {
            partial.as_file().sync_all().map_err(Error::io(folder))?;
            return Ok(partial);
        }
        received += len as u64;
        if received > size.unwrap_or(MAX_UNPACKED_BYTES) {
            return Err(Fault::Remote("it sends more than the file's size".into()));
        }
        partial.write_all(&buffer[..len]).map_err(Error::io(folder))?;
    }
}
