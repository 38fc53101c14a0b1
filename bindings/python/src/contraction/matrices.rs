//! Turns an operand into matrices, and copies it only if the product cannot take it as it is.

use crate::array::{self, Array};
use crate::memory::View;
use crate::quick;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use std::cmp::Reverse;
use ttc::__bindings::PerAxis;

/// NumPy's function that multiplies the matrices.
#[derive(Clone, Copy, PartialEq)]
pub enum Product {
    /// It copies a matrix with gaps.
    Dot,
    /// It takes gaps between a matrix's rows, and any strides between the matrices.
    Matmul,
}

/// An operand's axes, the slowest first. Any that is not listed has one element.
#[derive(Clone, Copy)]
pub struct Axes<'a> {
    pub batch: &'a [usize],
    pub rows: &'a [usize],
    pub columns: &'a [usize],
}

/// An array of numbers that has some. Its layout is noted now, since another thread may reshape it during a copy.
pub fn numbers<'py>(object: &Bound<'py, PyAny>) -> Option<View<'py>> {
    array::exact(object).filter(|it| b"biufc".contains(&it.dtype().kind()) && !it.is_empty()).map(|it| View::of(&it))
}

/// Puts pairs of axes in the order that they have in the larger operand, which then needs a copy least often.
pub fn sort_pairs(pairs: &mut [[usize; 2]], operands: [&View<'_>; 2]) {
    let larger = usize::from(operands[1].memory.raw().elements() > operands[0].memory.raw().elements());
    pairs.sort_by_key(|pair| Reverse(operands[larger].memory.strides[pair[larger]]));
}

impl Axes<'_> {
    fn shape(&self, x: &View<'_>) -> PerAxis<usize> {
        let size = &x.memory.size;
        let sides = [self.rows, self.columns].map(|axes| axes.iter().map(|&k| size[k]).product());
        self.batch.iter().map(|&k| size[k]).chain(sides).collect()
    }

    /// The strides of the matrices where they lie, if the product takes those.
    fn strides(&self, x: &View<'_>, shape: &[usize], product: Product) -> Option<PerAxis<isize>> {
        let (size, strides, width) = (&x.memory.size, &x.memory.strides, x.memory.width as isize);
        let joined = |axes: &[usize]| {
            let mut long = axes.iter().rev().filter(|&&k| size[k] > 1).peekable();
            let first = long.peek().map_or(width, |&&k| strides[k]);
            long.try_fold(first, |next, &k| (strides[k] == next).then(|| next.wrapping_mul(size[k] as isize)))?;
            Some(first)
        };
        let &[.., rows, columns] = shape else { return None };
        let column_step = joined(self.columns)?;
        let row_step = if rows == 1 && column_step == width { columns as isize * width } else { joined(self.rows)? };
        let has_runs = |step: isize, len: usize, apart: isize| {
            let dense = len as isize * width;
            step == width && (apart == dense || (product == Product::Matmul && apart > dense && apart % width == 0))
        };
        // NumPy hands these types to BLAS, which also takes a transposed matrix.
        let has_blas = b"fdFD".contains(&x.dtype.char());
        let fits = has_runs(column_step, columns, row_step) || (has_blas && has_runs(row_step, rows, column_step));
        fits.then(|| self.batch.iter().map(|&k| strides[k]).chain([row_step, column_step]).collect())
    }

    /// The matrices as a view of `x`. `None` unless the product takes that.
    pub fn view<'py>(&self, x: &View<'py>, product: Product) -> PyResult<Option<Array<'py>>> {
        let shape = self.shape(x);
        // SAFETY: each index of the view is one of `x`, whose axes have only been joined where they continue each other.
        self.strides(x, &shape, product).map(|strides| unsafe { array::strided(x, &shape, &strides) }).transpose()
    }

    /// The matrices, as a view or else as a copy. `None` if NumPy must copy them.
    pub fn matrices<'py>(&self, x: &View<'py>, product: Product) -> PyResult<Option<Array<'py>>> {
        if let Some(view) = self.view(x, product)? {
            return Ok(Some(view));
        }
        let order = PerAxis::from_iter([self.batch, self.rows, self.columns].into_iter().flatten().copied());
        quick::gathered(x, &order, &self.shape(x))
    }
}
