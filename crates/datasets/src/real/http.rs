//! One HTTP request, through the proxy and with the certificates that the system names.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use ureq::tls::{Certificate, RootCerts, TlsConfig};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const REPLY_TIMEOUT: Duration = Duration::from_secs(10);
const SILENCE_TIMEOUT: Duration = Duration::from_secs(15);

/// Why there is no body.
pub(super) struct Refusal {
    pub(super) reason: String,
    pub(super) outlook: Outlook,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outlook {
    /// No connection could be made.
    Unreachable,
    /// Another try may work; the server may have said when.
    Passing(Option<Duration>),
    /// The server cannot go on from that byte.
    BadRange,
    Lasting,
}

pub(super) struct Reply {
    pub(super) body: ureq::Body,
    /// Whether the body goes on from the byte that was asked for, or else starts anew.
    pub(super) resumes: bool,
}

pub(super) fn agent() -> ureq::Agent {
    // These honour SSL_CERT_FILE and SSL_CERT_DIR. A bare container has none, and gets Mozilla's.
    let system = rustls_native_certs::load_native_certs().certs;
    let system: Vec<Certificate> =
        system.iter().map(|der| Certificate::from_der(der).to_owned()).collect();
    let roots =
        if system.is_empty() { RootCerts::WebPki } else { RootCerts::new_with_certs(&system) };
    #[allow(
        deprecated,
        reason = "the files are public and checksummed, and the other provider adds a large C library to the build"
    )]
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
    ureq::Agent::config_builder()
        .tls_config(tls.root_certs(roots).build())
        .http_status_as_error(false)
        .max_idle_connections(0)
        .timeout_resolve(Some(CONNECT_TIMEOUT))
        .timeout_connect(Some(CONNECT_TIMEOUT))
        .timeout_recv_response(Some(REPLY_TIMEOUT))
        .timeout_per_read(Some(SILENCE_TIMEOUT))
        .build()
        .new_agent()
}

/// Asks for the bytes of `url` from `start` on.
pub(super) fn get(agent: &ureq::Agent, url: &str, start: u64) -> Result<Reply, Refusal> {
    let mut request = agent.get(url);
    if start > 0 {
        request = request.header("Range", format!("bytes={start}-"));
    }
    let response = request
        .call()
        .map_err(|error| Refusal { outlook: outlook(&error), reason: error.to_string() })?;
    let header = |name: &str| response.headers().get(name).and_then(|value| value.to_str().ok());
    let goes_on =
        header("Content-Range").is_some_and(|range| range.starts_with(&format!("bytes {start}-")));
    let outlook = match response.status().as_u16() {
        206 if !goes_on => Outlook::BadRange,
        status @ (200 | 206) => {
            return Ok(Reply { body: response.into_body(), resumes: status == 206 });
        }
        416 => Outlook::BadRange,
        408 | 425 | 429 | 500 | 502..=504 => Outlook::Passing(header("Retry-After").and_then(wait)),
        _ => Outlook::Lasting,
    };
    Err(Refusal { reason: format!("it answers {}", response.status()), outlook })
}

fn outlook(error: &ureq::Error) -> Outlook {
    use std::io::ErrorKind::{
        BrokenPipe, ConnectionAborted, ConnectionReset, Interrupted, InvalidData, UnexpectedEof,
    };
    use ureq::{Error, Timeout};
    match error {
        Error::HostNotFound
        | Error::ConnectionFailed
        | Error::Timeout(Timeout::Resolve | Timeout::Connect) => Outlook::Unreachable,
        Error::Timeout(_) | Error::Protocol(_) => Outlook::Passing(None),
        Error::Io(error) => match error.kind() {
            BrokenPipe | ConnectionAborted | ConnectionReset | Interrupted | UnexpectedEof => {
                Outlook::Passing(None)
            }
            // A certificate that is not trusted.
            InvalidData => Outlook::Lasting,
            _ => Outlook::Unreachable,
        },
        _ => Outlook::Lasting,
    }
}

/// `Retry-After` is a number of seconds or a date.
fn wait(retry_after: &str) -> Option<Duration> {
    let until = |date: SystemTime| date.duration_since(SystemTime::now()).unwrap_or_default();
    let seconds = retry_after.trim().parse().ok().map(Duration::from_secs);
    seconds.or_else(|| httpdate::parse_http_date(retry_after).ok().map(until))
}
