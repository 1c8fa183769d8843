//! One HTTP request, through the proxy and with the certificates that the system names.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use ureq::tls::{RootCerts, TlsConfig};

const RESOLVE_TIMEOUT: Duration = Duration::from_secs(5);
/// These include the TLS handshake, and the second a proxy's own connection to the host.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);
const PROXY_TIMEOUT: Duration = Duration::from_secs(30);
const REPLY_TIMEOUT: Duration = Duration::from_secs(10);
const SILENCE_TIMEOUT: Duration = Duration::from_secs(15);

/// Why there is no body.
pub(super) struct Refusal {
    pub(super) reason: String,
    pub(super) cause: Cause,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cause {
    /// No connection could be made.
    Unreachable,
    /// Another try may work; the server may have said when.
    Transient(Option<Duration>),
    /// The server cannot go on from that byte.
    BadRange,
    Permanent,
}

pub(super) struct Reply {
    pub(super) body: ureq::Body,
    /// Whether the body goes on from the byte that was asked for, or else starts anew.
    pub(super) resumes: bool,
}

pub(super) fn agent() -> ureq::Agent {
    #[allow(
        deprecated,
        reason = "the files are public and checksummed, and the other provider adds a large C library to the build"
    )]
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let has_proxy = ureq::Proxy::try_from_env().is_some();
    ureq::Agent::config_builder()
        .tls_config(tls.root_certs(RootCerts::PlatformVerifier).build())
        .http_status_as_error(false)
        .max_idle_connections(0)
        .timeout_resolve(Some(RESOLVE_TIMEOUT))
        .timeout_connect(Some(if has_proxy { PROXY_TIMEOUT } else { CONNECT_TIMEOUT }))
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
        .map_err(|error| Refusal { cause: cause(&error), reason: error.to_string() })?;
    let header = |name: &str| response.headers().get(name).and_then(|value| value.to_str().ok());
    let goes_on =
        header("Content-Range").is_some_and(|range| range.starts_with(&format!("bytes {start}-")));
    let cause = match response.status().as_u16() {
        206 if !goes_on => Cause::BadRange,
        status @ (200 | 206) => {
            return Ok(Reply { body: response.into_body(), resumes: status == 206 });
        }
        416 => Cause::BadRange,
        status if is_transient(status) || header("Retry-After").is_some() => {
            Cause::Transient(header("Retry-After").and_then(wait))
        }
        _ => Cause::Permanent,
    };
    Err(Refusal { reason: format!("it answers {}", response.status()), cause })
}

/// The codes from 520 on are those of content networks whose origin is down.
fn is_transient(status: u16) -> bool {
    matches!(status, 408 | 425 | 429 | 500 | 502..=504 | 520..=530)
}

fn cause(error: &ureq::Error) -> Cause {
    use std::io::ErrorKind::{
        BrokenPipe, ConnectionAborted, ConnectionReset, Interrupted, InvalidData, UnexpectedEof,
    };
    use ureq::{Error, Timeout};
    match error {
        Error::HostNotFound
        | Error::ConnectionFailed
        | Error::Timeout(Timeout::Resolve | Timeout::Connect) => Cause::Unreachable,
        Error::Timeout(_) | Error::Protocol(_) => Cause::Transient(None),
        // It has the proxy's status only as text, and none if the proxy hung up.
        Error::ConnectProxyFailed(reply) => {
            let mut numbers =
                reply.split(|letter: char| !letter.is_ascii_digit()).flat_map(str::parse);
            let status = numbers.find(|status| (400..600).contains(status));
            if status.is_none_or(is_transient) { Cause::Transient(None) } else { Cause::Permanent }
        }
        Error::Io(error) => match error.kind() {
            BrokenPipe | ConnectionAborted | ConnectionReset | Interrupted | UnexpectedEof => {
                Cause::Transient(None)
            }
            // A certificate that is not trusted.
            InvalidData => Cause::Permanent,
            _ => Cause::Unreachable,
        },
        _ => Cause::Permanent,
    }
}

/// `Retry-After` is a number of seconds or a date.
fn wait(retry_after: &str) -> Option<Duration> {
    let until = |date: SystemTime| date.duration_since(SystemTime::now()).unwrap_or_default();
    let seconds = retry_after.trim().parse().ok().map(Duration::from_secs);
    seconds.or_else(|| httpdate::parse_http_date(retry_after).ok().map(until))
}
