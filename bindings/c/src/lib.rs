//! The functions of `include/ttc.h` and `include/hptt.h`, which document them, and the one for `include/ttc.f90`.

mod descriptor;
mod fortran;
mod hptt;
mod lists;
mod packed;
mod plan;
mod problem;
mod run;
mod status;
mod team;
mod types;
