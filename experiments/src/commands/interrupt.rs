//! What a run does when it is told to end.

use ot_records::note;
use ot_records::text::shell_word;

use crate::study::contenders::kill_all_and_exit;

/// Every finished cell is already on disk, so there is nothing to wait for.
pub(super) fn stop_on_interrupt() {
    let arguments: Vec<String> =
        std::env::args_os().map(|argument| argument.to_string_lossy().into_owned()).collect();
    let kept = arguments.iter().filter(|argument| *argument != "--fresh");
    let command: Vec<String> = kept.map(|argument| shell_word(argument)).collect();
    let is_under_nohup = ignore_hangups();
    _ = ctrlc::set_handler(move || {
        note!(
            "\nInterrupted. The finished cells are stored; resume with:\n  {}",
            command.join(" ")
        );
        kill_all_and_exit(130);
    });
    // The handler has taken SIGHUP too.
    if is_under_nohup {
        ignore_hangups();
    }
}

/// Returns whether they were ignored already.
#[cfg(unix)]
#[allow(unsafe_code, reason = "only this call tells whether a signal is ignored")]
fn ignore_hangups() -> bool {
    use nix::sys::signal::{SigHandler, Signal, signal};
    // SAFETY: no function is installed, and the one that is returned is never called.
    matches!(unsafe { signal(Signal::SIGHUP, SigHandler::SigIgn) }, Ok(SigHandler::SigIgn))
}

#[cfg(not(unix))]
fn ignore_hangups() -> bool {
    false
}
