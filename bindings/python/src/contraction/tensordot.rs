//! Turns the operands of `tensordot` into two matrices, and copies only what the matrix product cannot take as it is.

use crate::array::{self, Array};
use crate::python::Object;
use crate::quick;
use crate::scalars::{axis_number, plain_integer};
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use ttc::__bindings::PerAxis;

/// The items of a plain tuple or list.
fn items<'py>(sequence: &Object<'py>) -> Option<PerAxis<Object<'py>>> {
    let tuple = sequence.cast_exact::<PyTuple>().map(|tuple| tuple.iter().collect());
    tuple.or_else(|_| sequence.cast_exact::<PyList>().map(|list| list.iter().collect())).ok()
}

/// One axis, or a list of different ones.
fn listed(axes: &Object<'_>, rank: usize) -> Option<PerAxis<usize>> {
    let numbers = items(axes).unwrap_or_else(|| PerAxis::from_iter([axes.clone()]));
    let list: PerAxis<usize> =
        numbers.iter().map(|number| axis_number(plain_integer(number)?, rank)).collect::<Option<_>>()?;
    (1..list.len()).all(|k| !list[..k].contains(&list[k])).then_some(list)
}

/// The pairs of axes that are summed over, if `axes` is plainly valid.
fn summed([a, b]: [&[usize]; 2], axes: &Object<'_>) -> Option<PerAxis<[usize; 2]>> {
    let (in_a, in_b) = match plain_integer(axes) {
        Some(count) => {
            let count = usize::try_from(count).ok().filter(|&count| count <= a.len().min(b.len()))?;
            ((a.len() - count..a.len()).collect(), (0..count).collect())
        }
        None => match &items(axes)?[..] {
            [first, second] => (listed(first, a.len())?, listed(second, b.len())?),
            _ => return None,
        },
    };
    let pairs = PerAxis::from_iter(in_a.iter().zip(&in_b).map(|(&j, &k)| [j, k]));
    (in_a.len() == in_b.len() && pairs.iter().all(|&[j, k]| a[j] == b[k])).then_some(pairs)
}

/// Whether the matrix product hands this type to BLAS, which also takes a transposed matrix.
fn has_blas(array: &Array<'_>) -> bool {
    b"fdFD".contains(&array.dtype().char())
}

/// `x` with these axes flattened. `None` if NumPy must copy it.
fn matrix<'py>(x: &Array<'py>, rows: &[usize], columns: &[usize]) -> PyResult<Option<Array<'py>>> {
    let shape = x.shape();
    let strides = x.strides();
    let width = x.dtype().itemsize();
    let is_dense = |outer: &[usize], inner: &[usize]| {
        let mut axes = outer.iter().chain(inner).rev().filter(|&&k| shape[k] != 1);
        axes.try_fold(width, |dense, &k| (strides[k] as usize == dense).then(|| dense * shape[k])).is_some()
    };
    let extents = [rows, columns].map(|axes| axes.iter().map(|&k| shape[k]).product());
    if is_dense(rows, columns) || (has_blas(x) && is_dense(columns, rows)) {
        // SAFETY: its strides are those of a dense array.
        return unsafe { array::reshaped(x, &extents, !is_dense(rows, columns)) }.map(Some);
    }
    let perm = PerAxis::from_iter(rows.iter().chain(columns).copied());
    let Some(dense) = quick::permuted(x, &perm)? else { return Ok(None) };
    // SAFETY: a new array is dense.
    unsafe { array::reshaped(&dense, &extents, false) }.map(Some)
}

/// The two matrices whose product is `numpy.tensordot(a, b, axes)`, and that result's shape. `None` unless the arguments
/// are plainly valid arrays of numbers.
#[pyfunction]
pub fn _matrices<'py>(
    a: &Object<'py>,
    b: &Object<'py>,
    axes: &Object<'py>,
) -> PyResult<Option<(Array<'py>, Array<'py>, Bound<'py, PyTuple>)>> {
    let numbers = |x: &Array<'_>| b"biufc".contains(&x.dtype().kind()) && !x.is_empty();
    let Some((a, b)) = array::exact(a).filter(numbers).zip(array::exact(b).filter(numbers)) else { return Ok(None) };
    let (operands, ranks) = ([&a, &b], [a.ndim(), b.ndim()]);
    let Some(mut pairs) = summed([a.shape(), b.shape()], axes) else { return Ok(None) };
    // The summed axes go as they lie in the larger operand, which then needs a copy least often.
    let larger = usize::from(b.len() > a.len());
    pairs.sort_by_key(|pair| std::cmp::Reverse(operands[larger].strides()[pair[larger]]));
    let [in_a, in_b] = [0, 1].map(|side| PerAxis::from_iter(pairs.iter().map(|pair| pair[side])));
    let free = |rank: usize, summed: &[usize]| PerAxis::from_iter((0..rank).filter(|k| !summed.contains(k)));
    let (rows, columns) = (free(ranks[0], &in_a), free(ranks[1], &in_b));
    let shape = PerAxis::from_iter(rows.iter().map(|&k| a.shape()[k]).chain(columns.iter().map(|&k| b.shape()[k])));
    let Some(left) = matrix(&a, &rows, &in_a)? else { return Ok(None) };
    // A large copy releases the GIL, and another thread may have reshaped `b` meanwhile.
    let right = if b.ndim() == ranks[1] { matrix(&b, &in_b, &columns)? } else { None };
    right.map(|right| Ok((left, right, PyTuple::new(a.py(), shape)?))).transpose()
}
