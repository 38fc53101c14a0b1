//! The naive loop, and the comparison of a kernel with it.

use crate::element::{Element, Number, Pair};
use fastrand::Rng;
use ttc::{Convert, Isa, Plan, PlanBuilder};
use ttc_runtime::Cpu;

fn asked_to_assemble() -> Option<bool> {
    std::env::var("TTC_JIT").ok().map(|word| word == "1")
}

/// The instruction sets that this CPU has, the best first. Under `TTC_ISA` or `TTC_JIT=0`, those that the variable bears on:
/// a run without it has the others.
pub fn isas() -> Vec<Isa> {
    let current = Cpu::current().unwrap().isa();
    let names_one = std::env::var_os("TTC_ISA").is_some();
    let never_assembles = asked_to_assemble() == Some(false);
    let is_left_out = |isa: Isa| names_one || (never_assembles && isa == Isa::Portable);
    Cpu::all().map(Cpu::isa).filter(|&isa| isa == current || !is_left_out(isa)).collect()
}

/// Whether plans on the current instruction set are expected to be assembled.
pub fn assembles() -> bool {
    let has_vectors = Cpu::current().unwrap().isa() != Isa::Portable;
    let allowed = asked_to_assemble().unwrap_or(cfg!(any(target_os = "linux", windows)));
    cfg!(all(feature = "jit", not(all(windows, target_arch = "aarch64")))) && has_vectors && allowed
}

#[derive(Clone, Debug, Default)]
pub enum Layout {
    #[default]
    Dense,
    Outer(Vec<usize>),
    Strides(Vec<isize>),
}

/// A transposition's shape.
#[derive(Clone, Debug, Default)]
pub struct Case {
    pub perm: Vec<usize>,
    pub size: Vec<usize>,
    pub row_major: bool,
    pub flip: Vec<usize>,
    pub a: Layout,
    pub b: Layout,
}

impl Case {
    pub fn new(perm: &[usize], size: &[usize]) -> Self {
        Self { perm: perm.to_vec(), size: size.to_vec(), ..Self::default() }
    }

    pub fn out_size(&self) -> Vec<usize> {
        self.perm.iter().map(|&axis| self.size[axis]).collect()
    }

    pub fn builder<A: Convert<B>, B>(&self) -> PlanBuilder<'static, A, B> {
        let builder = Plan::builder(&self.perm, &self.size).flip(&self.flip);
        let builder = if self.row_major { builder.row_major() } else { builder };
        let builder = match &self.a {
            Layout::Dense => builder,
            Layout::Outer(outer) => builder.lda(outer),
            Layout::Strides(strides) => builder.a_strides(strides),
        };
        match &self.b {
            Layout::Dense => builder,
            Layout::Outer(outer) => builder.ldb(outer),
            Layout::Strides(strides) => builder.b_strides(strides),
        }
    }

    /// The strides, and the position of the first element.
    fn addressing(&self, layout: &Layout, size: &[usize]) -> (Vec<isize>, isize) {
        let packed = |outer: &[usize]| -> Vec<isize> {
            let faster = |k: usize| if self.row_major { &outer[k + 1..] } else { &outer[..k] };
            (0..outer.len()).map(|k| faster(k).iter().product::<usize>() as isize).collect()
        };
        let strides = match layout {
            Layout::Dense => packed(size),
            Layout::Outer(outer) => packed(outer),
            Layout::Strides(strides) => strides.clone(),
        };
        let first = strides.iter().zip(size).map(|(&stride, &extent)| (-stride).max(0) * (extent as isize - 1)).sum();
        (strides, first)
    }

    /// The strides of A and of B, both along A's axes. A flip is a negative stride in A.
    pub fn strides(&self) -> [Vec<isize>; 2] {
        let (mut a, by_output) = (self.addressing(&self.a, &self.size).0, self.addressing(&self.b, &self.out_size()).0);
        self.flip.iter().for_each(|&axis| a[axis] = -a[axis]);
        let mut b = vec![0; a.len()];
        self.perm.iter().zip(by_output).for_each(|(&axis, stride)| b[axis] = stride);
        [a, b]
    }

    /// Each element's position in A and in B, with the index along B's first axis running fastest.
    pub fn positions(&self) -> Vec<(usize, usize)> {
        let out_size = self.out_size();
        let ((a, a_first), (b, b_first)) = (self.addressing(&self.a, &self.size), self.addressing(&self.b, &out_size));
        let mut positions = vec![(a_first as usize, b_first as usize)];
        // Each of B's axes repeats the positions of those before it, once for each of its indices.
        for (k, &extent) in out_size.iter().enumerate() {
            let earlier = std::mem::take(&mut positions);
            for index in 0..extent {
                let source = if self.flip.contains(&self.perm[k]) { extent - 1 - index } else { index };
                let (in_a, in_b) = (source as isize * a[self.perm[k]], index as isize * b[k]);
                for &(from, to) in &earlier {
                    positions.push((from.wrapping_add_signed(in_a), to.wrapping_add_signed(in_b)));
                }
            }
        }
        positions
    }
}

/// Inputs, and the output that the naive loop makes of them. The slices are as short as they can be.
pub struct Trial<A, B> {
    pub a: Vec<A>,
    pub before: Vec<B>,
    pub expected: Vec<B>,
    pub case: Case,
}

/// Bytes around each slice, which must not change.
const MARGIN: usize = 192;

/// Where a slice of `T` starts in `memory`, to lie `offset` alignment units past a cache line.
fn start<T>(memory: &[u8], offset: usize) -> usize {
    memory.as_ptr().align_offset(64) + 64 + offset * align_of::<T>() % 64
}

impl<A: Element, B: Element> Trial<A, B> {
    pub fn new(case: &Case, rng: &mut Rng, element: impl Fn(A, B) -> B) -> Self {
        let positions = case.positions();
        let lengths = positions.iter().fold((0, 0), |(a, b), &(from, to)| (a.max(from + 1), b.max(to + 1)));
        let (a, before) = (A::many(rng, lengths.0), B::many(rng, lengths.1));
        let mut expected = before.clone();
        for (from, to) in positions {
            expected[to] = element(a[from], before[to]);
        }
        Self { a, before, expected, case: case.clone() }
    }

    pub fn scaled(case: &Case, rng: &mut Rng, (alpha, beta, conj): Scalars<A::Scalar>) -> Self
    where
        A: Pair<B>,
    {
        Self::new(case, rng, |a, b| A::combine(alpha, a, beta, b, conj))
    }

    /// B = `scale[c]` * A + `offset[c]`, with c along `axis` of A.
    pub fn per_channel(case: &Case, rng: &mut Rng, axis: usize, [scale, offset]: [&[A::Scalar]; 2]) -> Self
    where
        A: Pair<B>,
    {
        let (mut trial, before) = (Self::new(case, rng, |_, b| b), case.perm.iter().take_while(|&&it| it != axis));
        let faster: usize = before.map(|&it| case.size[it]).product();
        for (k, (from, to)) in case.positions().into_iter().enumerate() {
            let channel = k / faster % case.size[axis];
            trial.expected[to] = A::narrow(trial.a[from].widen().times(scale[channel]) + offset[channel]);
        }
        trial
    }

    /// Asserts that `b` is the naive loop's result, bit for bit.
    pub fn compare(&self, b: &[B], context: &dyn Fn() -> String) {
        assert_eq!(b.len(), self.expected.len());
        let (found, expected) = (bytemuck::cast_slice::<B, u8>(b), bytemuck::cast_slice::<B, u8>(&self.expected));
        if found != expected {
            let k = found.iter().zip(expected).take_while(|(x, y)| x == y).count() / size_of::<B>();
            panic!("B[{k}] is {:?}, not {:?}\n{:?}\n{}", b[k], self.expected[k], self.case, context());
        }
    }

    /// Runs on slices at these offsets from a cache line, and checks B and the bytes around it.
    pub fn check(&self, offsets: (usize, usize), run: impl Fn(&[A], &mut [B]), context: impl Fn() -> String) {
        self.check_dyn(offsets, &run, &|| format!("offsets {offsets:?}\n{}", context()));
    }

    /// Compiled once for each pair of types, not for each closure.
    #[inline(never)]
    fn check_dyn(&self, offsets: (usize, usize), run: &dyn Fn(&[A], &mut [B]), context: &dyn Fn() -> String) {
        let (a_bytes, b_bytes) = (size_of_val(&self.a[..]), size_of_val(&self.before[..]));
        let (mut a_memory, mut b_memory) = (vec![0x5a; a_bytes + MARGIN], vec![0xa5; b_bytes + 2 * MARGIN]);
        let (a_start, b_start) = (start::<A>(&a_memory, offsets.0), start::<B>(&b_memory, offsets.1));
        let a = bytemuck::cast_slice_mut(&mut a_memory[a_start..][..a_bytes]);
        let b = bytemuck::cast_slice_mut(&mut b_memory[b_start..][..b_bytes]);
        a.copy_from_slice(&self.a);
        b.copy_from_slice(&self.before);
        run(a, b);
        self.compare(b, context);
        let around = [&b_memory[..b_start], &b_memory[b_start + b_bytes..]].concat();
        assert!(around == vec![0xa5; around.len()], "wrote outside B\n{:?}\n{}", self.case, context());
    }

    /// Checks a plan on every instruction set.
    pub fn check_plan(&self, builder: &PlanBuilder<'_, A, B>, offsets: (usize, usize)) {
        for isa in isas() {
            let plan = builder.clone().isa(isa).build().unwrap();
            self.check(offsets, |a, b| plan.run(a, b), || plan.explain());
        }
    }
}

impl<T: Element> Trial<T, T> {
    pub fn moved(case: &Case, rng: &mut Rng) -> Self {
        Self::new(case, rng, |a, _| a)
    }
}

/// Alpha, beta and conjugation.
pub type Scalars<T> = (T, T, bool);

pub fn random_scalars<T: Number>(rng: &mut Rng) -> Scalars<T> {
    let mut one_of = |special: f32| if rng.bool() { T::real(special) } else { T::random(rng) };
    (one_of(1.0), one_of(0.0), rng.bool())
}

pub fn with_scalars<A: Pair<B>, B: Element>(case: &Case, scalars: Scalars<A::Scalar>) -> PlanBuilder<'static, A, B> {
    case.builder().alpha(scalars.0).beta(scalars.1).conj(scalars.2)
}

/// Checks a plain permutation of `T`, at random offsets.
pub fn check_move<T: Element>(case: &Case, rng: &mut Rng) {
    Trial::<T, T>::moved(case, rng).check_plan(&case.builder(), (rng.usize(..64), rng.usize(..64)));
}

/// Checks arithmetic with random scalars, at random offsets.
pub fn check_scaled<A: Pair<B>, B: Element>(case: &Case, rng: &mut Rng) {
    let scalars = random_scalars(rng);
    Trial::<A, B>::scaled(case, rng, scalars)
        .check_plan(&with_scalars(case, scalars), (rng.usize(..64), rng.usize(..64)));
}
