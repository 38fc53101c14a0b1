//! Contractions of two arrays, as a product of matrices.

mod einsum;
mod matrices;
mod tensordot;

pub use einsum::_contract;
pub use tensordot::_matrices;
