//! The error that every rank gets.

use std::fmt;

/// A mistake or a failed message on some rank. Every rank gets the same one. After a mistake nothing has
/// been written; after a failed message, part of B may have been.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// The lowest rank that found a mistake.
    pub rank: usize,
    /// What is wrong.
    pub message: String,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {}: {}", self.rank, self.message)
    }
}

impl std::error::Error for Error {}
