//! Fast tensor transposition.
