//! What the release at dfbfa88 added to the interface of ttc-mpi. Never edit this file.

#![forbid(unsafe_code)]

use ttc_mpi::PlanBuilder;
use ttc_mpi::ttc::Permute;

fn ghost_cells<A: Permute<B> + Permute<A>, B: 'static>() -> usize {
    type Step<'c, A, B> = fn(PlanBuilder<'c, A, B>, &[usize]) -> PlanBuilder<'c, A, B>;
    let steps: [Step<'_, A, B>; 2] = [PlanBuilder::lda, PlanBuilder::ldb];
    steps.len()
}

#[test]
fn the_builder_takes_outer_extents() {
    assert_eq!(ghost_cells::<u8, f32>(), 2);
}
