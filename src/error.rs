//! The one error type: what went wrong, where, and what to do about it.

use std::{fmt, io, path::Path};

/// A result whose error is Limpid's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of failure an [`Error`] is, for callers that react to some of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The work was cancelled through its [`Progress`](crate::Progress).
    Cancelled,
    /// A file or a signal cannot be used as it is.
    Input,
    /// A name, a parameter or an interval is not allowed.
    Parameter,
    /// The file does not state its sampling rate.
    RateNeeded,
    /// The output exists, and replacing it was not asked for.
    Exists,
    /// The operating system refused to read or write.
    Io,
    /// A fault in Limpid itself.
    Internal,
}

/// A failure with its cause and its remedy, both written for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    cause: String,
    remedy: String,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { kind, cause: cause.into(), remedy: remedy.into() }
    }

    pub(crate) fn input(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, cause, remedy)
    }

    pub(crate) fn parameter(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::new(ErrorKind::Parameter, cause, remedy)
    }

    pub(crate) fn internal(cause: impl Into<String>) -> Self {
        let remedy =
            "This is a fault in Limpid, and no file was changed. Please report it with the steps that led here.";
        Self::new(ErrorKind::Internal, cause, remedy)
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "Cancelled", "")
    }

    /// `action` is a verb: "read", "write".
    pub(crate) fn io(action: &str, path: &Path, error: &io::Error) -> Self {
        let remedy = match error.kind() {
            io::ErrorKind::NotFound => "Check the path, and that its folder exists.",
            io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
                "Check the permissions, or choose another folder."
            }
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
                "Free some space, or choose another disk."
            }
            io::ErrorKind::IsADirectory => "Name a file, not a folder.",
            io::ErrorKind::UnexpectedEof => "The file is shorter than it was when opened. Open it again.",
            _ => "Check the path and the disk, then try again.",
        };
        Self::new(ErrorKind::Io, format!("cannot {action} {}: {error}", path.display()), remedy)
    }

    /// Puts the place (a file, a step, a channel) before the cause, unless the cause names it.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        let place = place.to_string();
        if self.kind != ErrorKind::Cancelled && !self.cause.contains(&place) {
            self.cause = format!("{place}: {}", self.cause);
        }
        self
    }

    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What went wrong and where, without a closing full stop.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// What the user can do about it, in whole sentences.
    pub fn remedy(&self) -> &str {
        &self.remedy
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.remedy.as_str() {
            "" => write!(f, "{}", self.cause),
            remedy => write!(f, "{}. {remedy}", self.cause),
        }
    }
}

impl std::error::Error for Error {}

/// Turns a panic in `work` into an error, so that one bad file or fit does not end a batch or the window.
pub(crate) fn contain_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no details");
        Err(Error::internal(format!("unexpected failure ({text})")))
    })
}
