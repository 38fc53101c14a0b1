//! The `transpose!` macro.
