//! The functions of `include/ttc.h` and `include/hptt.h`, which document them.

mod hptt;
mod lists;
mod plan;
mod problem;
mod run;
mod status;
mod team;
mod tensors;
mod types;
