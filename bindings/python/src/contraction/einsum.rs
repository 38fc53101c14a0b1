//! One step of `einsum`: the contraction of two arrays, in which no label occurs twice in one array, or in only one place.

use super::matrices::{Axes, Product, numbers, sort_pairs};
use crate::array::{self, Array};
use crate::copy::{Padding, copy};
use crate::memory::View;
use crate::options::Options;
use crate::python::{Object, general};
use numpy::PyArrayDescrMethods;
use pyo3::prelude::*;
use pyo3::types::PyString;
use std::cmp::Reverse;
use ttc::__bindings::PerAxis;

/// The labels of the two operands and of the result.
struct Labels<'t> {
    operands: [&'t [u8]; 2],
    result: &'t [u8],
}

fn place(term: &[u8], label: u8) -> Option<usize> {
    term.iter().position(|&own| own == label)
}

impl<'t> Labels<'t> {
    /// `None` unless the subscripts are such a step for these operands.
    fn new(subscripts: &'t str, [a, b]: [&View<'_>; 2]) -> Option<Self> {
        let (inputs, result) = subscripts.split_once("->")?;
        let (first, second) = inputs.split_once(',')?;
        let terms = [first, second, result].map(str::as_bytes);
        let is_plain = |term: &&[u8]| {
            let is_shared = |label: u8| terms.iter().filter(|other| other.contains(&label)).count() > 1;
            let is_valid = |(k, &label): (usize, &u8)| {
                label.is_ascii_alphabetic() && !term[..k].contains(&label) && is_shared(label)
            };
            term.iter().enumerate().all(is_valid)
        };
        let [first, second, result] = terms;
        let (of_a, of_b) = (&a.memory.size, &b.memory.size);
        let agrees = |(&label, &extent): (&u8, &usize)| place(second, label).is_none_or(|k| of_b[k] == extent);
        let has_ranks = first.len() == of_a.len() && second.len() == of_b.len();
        let is_valid = has_ranks && terms.iter().all(is_plain) && first.iter().zip(of_a).all(agrees);
        is_valid.then_some(Self { operands: [first, second], result })
    }

    /// The result's extents.
    fn shape(&self, operands: [&View<'_>; 2]) -> PerAxis<usize> {
        let extent = |&label: &u8| (0..2).find_map(|k| Some(operands[k].memory.size[place(self.operands[k], label)?]));
        self.result.iter().filter_map(extent).collect()
    }

    /// The axes of over one element that both operands have, and that the result has or lacks.
    fn shared(&self, operands: [&View<'_>; 2], in_result: bool) -> [PerAxis<usize>; 2] {
        let is_wanted =
            |&(k, label): &(usize, &u8)| operands[0].memory.size[k] > 1 && self.result.contains(label) == in_result;
        let wanted = self.operands[0].iter().enumerate().filter(is_wanted);
        let mut pairs = PerAxis::from_iter(wanted.filter_map(|(k, &label)| Some([k, place(self.operands[1], label)?])));
        sort_pairs(&mut pairs, operands);
        [0, 1].map(|side| pairs.iter().map(|pair| pair[side]).collect())
    }

    /// The axes that only one operand has, as they lie in it.
    fn free(&self, side: usize, operand: &View<'_>) -> PerAxis<usize> {
        let is_free = |&k: &usize| !self.operands[1 - side].contains(&self.operands[side][k]);
        let mut axes = PerAxis::from_iter((0..self.operands[side].len()).filter(is_free));
        axes.sort_by_key(|&k| Reverse(operand.memory.strides[k]));
        axes
    }

    /// Where an operand's axes go in the result.
    fn in_result(&self, side: usize, axes: &[usize]) -> PerAxis<usize> {
        axes.iter().filter_map(|&k| place(self.result, self.operands[side][k])).collect()
    }

    /// The operand whose free axes become the product's rows. It is the one whose axes come first in the result, so that the
    /// result is in C's order most often. But OpenBLAS takes up to three times as long for few columns as for few rows.
    fn giving_the_rows(&self, operands: [&View<'_>; 2], free: &[PerAxis<usize>; 2]) -> usize {
        const FEW: usize = 128;
        let [of_a, of_b] =
            [0, 1].map(|side| free[side].iter().map(|&k| operands[side].memory.size[k]).product::<usize>());
        if of_a != of_b && of_a.min(of_b) < FEW {
            return usize::from(of_b < of_a);
        }
        let [in_a, in_b] = [0, 1].map(|side| self.in_result(side, &free[side]).into_iter().min());
        usize::from(in_b < in_a)
    }

    /// An operand with the result's axes, of which those that it lacks have one element.
    fn aligned<'py>(&self, side: usize, operand: &View<'py>) -> PyResult<Array<'py>> {
        let axis = |k: usize| (operand.memory.size[k], operand.memory.strides[k]);
        let axes = self.result.iter().map(|&label| place(self.operands[side], label).map_or((1, 0), axis));
        let (shape, strides): (PerAxis<usize>, PerAxis<isize>) = axes.unzip();
        // SAFETY: each axis is one of the operand's, or has one element.
        unsafe { array::strided(operand, &shape, &strides) }
    }
}

/// The product's matrices, with the axes that they stand for in the result.
fn unfolded<'py>(product: &View<'py>, shape: &[usize], axes: Axes<'_>) -> PyResult<Array<'py>> {
    let mut strides = PerAxis::from_elem(product.memory.width as isize, shape.len());
    let groups = axes.batch.chunks(1).chain([axes.rows, axes.columns]);
    assert!(product.memory.size.len() == axes.batch.len() + 2, "the product has the batch's axes and two more");
    for ((group, &stride), &extent) in groups.zip(&product.memory.strides).zip(&product.memory.size) {
        let mut inner = 1;
        for &axis in group.iter().rev() {
            strides[axis] = stride * inner as isize;
            inner *= shape[axis];
        }
        assert!(inner == extent, "each of the product's axes has the elements of its group");
    }
    // SAFETY: each of the product's axes has been split, as just checked. The result's other axes have one element.
    unsafe { array::strided(product, shape, &strides) }
}

fn multiply<'py>(
    labels: &Labels<'_>,
    operands: [&View<'py>; 2],
    out: Option<&View<'py>>,
) -> PyResult<Option<Object<'py>>> {
    let ([a, b], py) = (operands, operands[0].array.py());
    let summed = labels.shared(operands, false);
    if summed[0].is_empty() {
        return general(py, "multiply", (labels.aligned(0, a)?, labels.aligned(1, b)?, out.map(|it| &it.array)))
            .map(Some);
    }
    let batch = labels.shared(operands, true);
    let free = [labels.free(0, a), labels.free(1, b)];
    let left = labels.giving_the_rows(operands, &free);
    let right = 1 - left;
    let of_left = Axes { batch: &batch[left], rows: &free[left], columns: &summed[left] };
    let of_right = Axes { batch: &batch[right], rows: &summed[right], columns: &free[right] };
    let Some(x) = of_left.matrices(operands[left], Product::Matmul)? else { return Ok(None) };
    let Some(y) = of_right.matrices(operands[right], Product::Matmul)? else { return Ok(None) };
    let (rows, columns) = (labels.in_result(left, &free[left]), labels.in_result(right, &free[right]));
    let of_result = Axes { batch: &labels.in_result(0, &batch[0]), rows: &rows, columns: &columns };
    let target = out.map_or(Ok(None), |out| of_result.view(out, Product::Matmul))?;
    let product = general(py, "matmul", (x, y, &target))?;
    if let Some(out) = out.filter(|_| target.is_some()) {
        return Ok(Some(out.array.clone().into_any()));
    }
    let result = unfolded(&View::of(product.cast()?), &labels.shape(operands), of_result)?;
    match out {
        Some(out) => Ok(copy(&View::of(&result), out, &Options::moving(None), Padding::Shared)?
            .then(|| out.array.clone().into_any())),
        None if labels.result.is_empty() => result.get_item(()).map(Some),
        None => Ok(Some(result.into_any())),
    }
}

/// `numpy.einsum(subscripts, a, b, out=out)`. `None` unless it is one plainly valid step, on arrays of one type of numbers.
#[pyfunction]
pub fn _contract<'py>(
    subscripts: &Object<'py>,
    a: &Object<'py>,
    b: &Object<'py>,
    out: Option<&Object<'py>>,
) -> PyResult<Option<Object<'py>>> {
    let text = subscripts.cast_exact::<PyString>().ok().and_then(|text| text.to_cow().ok());
    let (Some(text), Some(a), Some(b)) = (text, numbers(a), numbers(b)) else { return Ok(None) };
    let Some(labels) = Labels::new(&text, [&a, &b]) else { return Ok(None) };
    let has_type = |x: &View<'_>| x.dtype.is_equiv_to(&a.dtype) && x.dtype.is_native_byteorder() != Some(false);
    let suits =
        |out: &View<'_>| has_type(out) && array::is_writeable(&out.array) && out.memory.size == labels.shape([&a, &b]);
    let target = out.and_then(numbers).filter(suits);
    if !has_type(&b) || target.is_some() != out.is_some() {
        return Ok(None);
    }
    multiply(&labels, [&a, &b], target.as_ref())
}
