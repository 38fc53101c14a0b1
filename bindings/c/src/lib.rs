//! The functions of `include/ttc.h` and `include/hptt.h`, which document them.

mod hptt;
mod plan;
mod problem;
mod status;
mod team;
