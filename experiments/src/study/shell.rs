//! Words for a shell.

/// A word that a POSIX shell reads back unchanged, but for a NUL, which no command can hold.
pub(crate) fn shell_word(word: &str) -> String {
    shlex::try_quote(&word.replace('\0', "")).unwrap_or_default().into_owned()
}
