//! Reads a `ttc_problem`.

use crate::lists::{Lists, Placement};
use crate::status::{Failure, counts, invalid, items, null, rank};
use crate::types::Types;
use std::ffi::{CStr, c_char, c_int};
use ttc::__bindings::{Call, Layout, Pair, Scalars, Shape};
use ttc::TuningFile;

/// `ttc_problem`. Its enums are read as integers, since C may put any number there.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Problem {
    rank: i64,
    perm: *const i64,
    size: *const i64,
    a_strides: *const i64,
    b_strides: *const i64,
    row_major: c_int,
    a_type: c_int,
    b_type: c_int,
    conj: c_int,
    element_size: i64,
    alpha: [f64; 2],
    beta: [f64; 2],
    threads: i64,
    tuning_file: *const c_char,
}

#[unsafe(no_mangle)]
pub extern "C" fn ttc_problem_default() -> Problem {
    // SAFETY: every field is a number or a pointer, for which zeros are valid.
    Problem { alpha: [1.0, 0.0], ..unsafe { std::mem::zeroed() } }
}

/// A problem's lists.
pub struct Given<'p> {
    pub perm: &'p [i64],
    pub size: &'p [i64],
    strides: Pair<Option<&'p [i64]>>,
}

/// A problem is *well formed* if each list that is not null has `rank` items, and the file's name ends with a zero.
impl Problem {
    #[inline]
    pub fn types(&self) -> Result<Types, Failure> {
        Types::new(Pair { a: self.a_type, b: self.b_type }, self.element_size)
    }

    #[inline]
    pub fn scalars(&self) -> Scalars {
        Scalars { alpha: self.alpha, beta: self.beta, conj: self.conj != 0 }
    }

    #[inline]
    pub fn threads(&self) -> Result<Option<usize>, Failure> {
        match usize::try_from(self.threads) {
            Ok(threads) => Ok((threads > 0).then_some(threads)),
            Err(_) => Err(invalid(format!("`threads` is {}; use 0 for the default, or more", self.threads))),
        }
    }

    /// The same with other strides. It is well formed while they live, if they have an item for each axis.
    #[inline]
    pub fn with_strides(&self, strides: Pair<&[i64]>) -> Self {
        Self { a_strides: strides.a.as_ptr(), b_strides: strides.b.as_ptr(), ..*self }
    }

    pub fn is_row_major(&self) -> bool {
        self.row_major != 0
    }

    /// Whether it has no strides, no arithmetic and no tuning file.
    pub fn only_permutes(&self) -> bool {
        let is_dense = self.a_strides.is_null() && self.b_strides.is_null();
        is_dense && self.alpha == [1.0, 0.0] && self.beta == [0.0; 2] && self.conj == 0 && !self.is_tuned()
    }

    pub fn is_tuned(&self) -> bool {
        !self.tuning_file.is_null()
    }

    /// # Safety
    /// It is well formed.
    pub unsafe fn tuning(&self) -> Result<Option<TuningFile>, Failure> {
        // SAFETY: the name is not null, and so ends with a zero.
        let name = self.is_tuned().then(|| unsafe { CStr::from_ptr(self.tuning_file) }.to_string_lossy());
        Ok(name.map(|name| TuningFile::open(&*name)).transpose().map_err(ttc::Error::from)?)
    }

    /// # Safety
    /// It is well formed.
    #[inline]
    pub unsafe fn given(&self) -> Result<Given<'_>, Failure> {
        let rank = rank(self.rank, "rank")?;
        // SAFETY: a list that is not null has `rank` items.
        let list = |list| unsafe { items(list, rank) };
        Ok(Given {
            perm: list(self.perm).ok_or_else(|| null("perm"))?,
            size: list(self.size).ok_or_else(|| null("size"))?,
            strides: Pair { a: list(self.a_strides), b: list(self.b_strides) },
        })
    }

    /// Fills in the lists. `None` if the tensors are empty, or a list is invalid.
    ///
    /// # Safety
    /// It is well formed.
    #[inline]
    pub unsafe fn fill(&self, lists: &mut Lists) -> Option<()> {
        // SAFETY: it is well formed.
        let Given { perm, size, strides } = unsafe { self.given() }.ok().filter(|given| !given.size.contains(&0))?;
        let placements = strides.map(|strides| strides.map_or(Placement::Dense, Placement::Strides));
        lists.fill(perm, size, placements, self.is_row_major())
    }

    /// The call that a plan is made from.
    ///
    /// # Safety
    /// It is well formed.
    pub unsafe fn call(&self) -> Result<Call, Failure> {
        // SAFETY: it is well formed.
        let Given { perm, size, strides } = unsafe { self.given() }?;
        // A stride that does not fit is refused with the rest of what overflows.
        let fitted = |list: &[i64]| list.iter().map(|&stride| stride.try_into().unwrap_or(isize::MAX)).collect();
        let layout = |list: Option<&[i64]>| list.map_or(Layout::Dense, |list| Layout::Strides(fitted(list)));
        let dense = Shape::dense(&counts(perm, "perm")?, &counts(size, "size")?);
        let shape = Shape { row_major: self.is_row_major(), a: layout(strides.a), b: layout(strides.b), ..dense };
        Ok(Call { threads: self.threads()?, ..Call::new(shape) })
    }
}
