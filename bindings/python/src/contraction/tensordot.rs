//! Turns the operands of `tensordot` into two matrices.

use super::matrices::{Axes, Product, numbers, sort_pairs};
use crate::array::Array;
use crate::python::Object;
use crate::scalars::{axis_number, plain_integer};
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
    let given = items(axes).unwrap_or_else(|| PerAxis::from_iter([axes.clone()]));
    let list: PerAxis<usize> =
        given.iter().map(|number| axis_number(plain_integer(number)?, rank)).collect::<Option<_>>()?;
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

/// The two matrices whose product is `numpy.tensordot(a, b, axes)`, and that result's shape. `None` unless the arguments
/// are plainly valid arrays of numbers.
#[pyfunction]
pub fn _matrices<'py>(
    a: &Object<'py>,
    b: &Object<'py>,
    axes: &Object<'py>,
) -> PyResult<Option<(Array<'py>, Array<'py>, Bound<'py, PyTuple>)>> {
    let Some((x, y)) = numbers(a).zip(numbers(b)) else { return Ok(None) };
    let (of_a, of_b) = (&x.memory.size, &y.memory.size);
    let Some(mut pairs) = summed([of_a, of_b], axes) else { return Ok(None) };
    sort_pairs(&mut pairs, [&x, &y]);
    let [in_a, in_b] = [0, 1].map(|side| PerAxis::from_iter(pairs.iter().map(|pair| pair[side])));
    let free = |rank: usize, summed: &[usize]| PerAxis::from_iter((0..rank).filter(|k| !summed.contains(k)));
    let (rows, columns) = (free(of_a.len(), &in_a), free(of_b.len(), &in_b));
    let shape = PerAxis::from_iter(rows.iter().map(|&k| of_a[k]).chain(columns.iter().map(|&k| of_b[k])));
    let left = Axes { batch: &[], rows: &rows, columns: &in_a }.matrices(&x, Product::Dot)?;
    let right = Axes { batch: &[], rows: &in_b, columns: &columns }.matrices(&y, Product::Dot)?;
    left.zip(right).map(|(left, right)| Ok((left, right, PyTuple::new(a.py(), shape)?))).transpose()
}
