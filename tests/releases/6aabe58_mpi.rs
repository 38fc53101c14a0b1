//! The interface of ttc-mpi as released at 6aabe58. Never edit this file.

#![forbid(unsafe_code)]
#![allow(dead_code, clippy::all)]

use std::fmt::Debug;
use std::ops::Range;
use ttc_mpi::mpi::traits::Communicator;
use ttc_mpi::ttc::{Permute, Scale};
use ttc_mpi::{Error, Plan, PlanBuilder};

fn plans<'c, A: Permute<B> + Permute<A>, B: 'static, S: Scale<C, Scalar: Debug> + Permute<S>, C: 'static>() {
    type Step<'c, A, B, T> = fn(PlanBuilder<'c, A, B>, T) -> PlanBuilder<'c, A, B>;
    let _: fn(&'c dyn Communicator, &[usize], &[usize]) -> PlanBuilder<'c, A, B> = Plan::<A, B>::builder;
    let _: [fn(PlanBuilder<'c, A, B>) -> PlanBuilder<'c, A, B>; 2] = [PlanBuilder::row_major, PlanBuilder::col_major];
    let _: fn(PlanBuilder<'c, A, B>, &[Range<usize>], &[Range<usize>]) -> PlanBuilder<'c, A, B> = PlanBuilder::boxes;
    let _: [Step<'c, S, C, S::Scalar>; 2] = [PlanBuilder::alpha, PlanBuilder::beta];
    let _: Step<'c, S, C, bool> = PlanBuilder::conj;
    let _: [Step<'c, A, B, usize>; 2] = [PlanBuilder::threads, PlanBuilder::chunk_bytes];
    let _: fn(PlanBuilder<'c, A, B>) -> Result<Plan<A, B>, Error> = PlanBuilder::build;
}

fn runs<A, B>(plan: &Plan<A, B>, error: Error) {
    fn is_error<T: std::error::Error + Clone + Eq + Send + Sync>(_: &T) {}
    let _: fn(&mut Plan<A, B>, &[A], &mut [B]) = Plan::run;
    let _: fn(&mut Plan<A, B>, &[A], &mut [B]) -> Result<(), Error> = Plan::try_run;
    let _: ([usize; 2], &dyn Debug, ()) = (plan.lengths(), plan, is_error(&error));
    let _: (usize, String) = (error.rank, error.message);
}

#[test]
fn boxes() {
    let share: fn(usize, usize, usize) -> Range<usize> = ttc_mpi::share;
    let slab: fn(&[usize], usize, usize, usize) -> Vec<Range<usize>> = ttc_mpi::slab;
    let pencil: fn(&[usize], [usize; 2], [usize; 2], usize) -> Vec<Range<usize>> = ttc_mpi::pencil;
    assert_eq!(share(8, 3, 2), 6..8);
    assert_eq!(slab(&[4, 10], 1, 3, 2), [0..4, 7..10]);
    assert_eq!(pencil(&[4, 6, 9], [0, 1], [2, 3], 4), [2..4, 2..4, 0..9]);
}
