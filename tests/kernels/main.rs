//! The kernels against an independent naive loop. `TTC_TEST_SCALE` multiplies the number of random
//! cases, and `TTC_TEST_SEED` changes them.

#![allow(unexpected_cfgs, reason = "`short_corpus` is set by hand")]

#[cfg(feature = "casts")]
mod casts;
mod channels;
mod corpus;
mod direct;
mod edges;
mod element;
mod float_mode;
#[cfg(unix)]
mod guards;
mod in_place;
mod interleave;
mod layouts;
mod measured;
mod naive;
mod named;
#[cfg(feature = "ndarray")]
mod ndarrays;
mod overlap;
mod packed;
mod plain;
mod random;
mod schedules;
mod shapes;
mod special;
mod strided;
mod threads;
mod tuning_file;
mod types;
mod views;
mod walks;
