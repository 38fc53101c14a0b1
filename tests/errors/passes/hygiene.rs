#![no_implicit_prelude]
#![forbid(unsafe_code, unused)]

const SCHEDULES: usize = 10;
const COMPILED: usize = 20;

mod generated {
    pub const WIDTH: usize = 30;
}

fn main() {
    let named = ::ttc::transpose!(perm = [2, 1, 0], size = [SCHEDULES, COMPILED, generated::WIDTH]);
    let literal = ::ttc::transpose!(perm = [2, 1, 0], size = [10, 20, 30]);
    ::std::assert_eq!(named.explain(), literal.explain());
}
