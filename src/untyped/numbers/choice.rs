//! Chooses how one type of numbers becomes another: by a writer, by casts, or by casts around a writer.
//!
//! Whichever it is, the arithmetic is done in the type that the manual gives for the two dtypes.

use num_complex::{Complex32, Complex64};
use ttc_plan::{Dtype, Pair};
use ttc_runtime::cast_rules::{self, BRAIN_FLOAT, NumberType};
use ttc_runtime::{Casts, Conversion, Cpu, Scalars, routines_of};

/// What is done to the numbers on their way.
#[derive(Clone, Copy)]
pub struct Arithmetic {
    /// Alpha, beta and the conjugation.
    pub scalars: Scalars,
    /// Whether alpha and beta were given as integers. Only then is there arithmetic that wraps around.
    pub are_integers: bool,
    /// Whether a scale and an offset by channel take their place.
    pub by_channel: bool,
    /// Whether a real number may become an integer, by rounding and clamping.
    pub saturate: bool,
}

impl Arithmetic {
    /// None.
    pub const NONE: Self = Self { scalars: Scalars::NEUTRAL, are_integers: true, by_channel: false, saturate: false };

    /// Whether anything is multiplied or added.
    pub fn scales(&self) -> bool {
        self.scalars.alpha != [1.0, 0.0] || self.scalars.beta != [0.0; 2] || self.by_channel
    }
}

/// A writer is named by its pair of types.
pub(super) enum Steps {
    Written(Pair<Dtype>),
    CastAround(Pair<Dtype>, Conversion),
    Cast(Conversion),
}

/// The planner's name for a type, if it has one.
fn dtype(number: NumberType) -> Option<Dtype> {
    Some(match (number.kind, number.width, number.swapped) {
        (b'f', 2, false) => Dtype::F16,
        (b'f', 4, false) => Dtype::F32,
        (b'f', 8, false) => Dtype::F64,
        (b'c', 8, false) => Dtype::C32,
        (b'c', 16, false) => Dtype::C64,
        (BRAIN_FLOAT, 2, false) => Dtype::Bf16,
        (b'u', 1, false) => Dtype::U8,
        (b'u', 2, false) => Dtype::U16,
        (b'u', 4, false) => Dtype::U32,
        (b'u', 8, false) => Dtype::U64,
        (b'i', 1, false) => Dtype::I8,
        (b'i', 2, false) => Dtype::I16,
        (b'i', 4, false) => Dtype::I32,
        (b'i', 8, false) => Dtype::I64,
        (b'u', 2, true) => Dtype::SwappedU16,
        (b'i', 2, true) => Dtype::SwappedI16,
        (b'i', 4, true) => Dtype::SwappedI32,
        (b'f', 4, true) => Dtype::SwappedF32,
        (b'f', 8, true) => Dtype::SwappedF64,
        _ => return None,
    })
}

/// The pair, if it has a writer. Those from floats into integers saturate.
#[inline]
fn writers(from: NumberType, to: NumberType) -> Option<Pair<Dtype>> {
    Some(Pair { a: dtype(from)?, b: dtype(to)? }).filter(|&dtypes| routines_of(dtypes).is_some())
}

const fn float(double: bool) -> NumberType {
    if double { NumberType::of::<f64>(b'f', false) } else { NumberType::of::<f32>(b'f', false) }
}

const fn complex(double: bool) -> NumberType {
    if double { NumberType::of::<Complex64>(b'c', false) } else { NumberType::of::<Complex32>(b'c', false) }
}

/// The casts from a number to one in this machine's byte order. Integers wrap around.
#[inline]
fn converted(cpu: Cpu, from: NumberType, to: NumberType) -> Option<Casts> {
    let mut list = Casts::from_iter(cast_rules::swapped(cpu, from));
    let keeps_bits = from.width == to.width && (from.kind == to.kind || from.range().and(to.range()).is_some());
    if !keeps_bits {
        list.push(cast_rules::converted(cpu, from, to)?);
    }
    Some(list)
}

/// The casts from a real number to the nearest value of an integer type, in this machine's byte order.
#[inline]
fn saturated(cpu: Cpu, from: NumberType, to: NumberType) -> Option<Casts> {
    if let Some((own, its)) = from.range().zip(to.range()) {
        let (least, most) = (*own.start().max(its.start()), *own.end().min(its.end()));
        let mut list = Casts::from_iter(cast_rules::swapped(cpu, from));
        list.extend(cast_rules::clamped(cpu, from, least, most).filter(|_| own != (least..=most)));
        list.extend(converted(cpu, from.native(), to)?);
        return Some(list);
    }
    let real = float(from.is_double());
    let mut list = converted(cpu, from, real)?;
    list.push(cast_rules::rounded(cpu, real, to)?);
    Some(list)
}

/// Arithmetic on integers. Wrapping around in the result's type gives what doing so in any wider type does.
#[inline]
fn wrapping(cpu: Cpu, from: NumberType, to: NumberType, arithmetic: &Arithmetic) -> Option<Conversion> {
    /// Up to here, an `f64` has held the integer exactly.
    const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    let range = to.range()?;
    let Scalars { alpha: [alpha, _], beta: [beta, _], .. } = arithmetic.scalars;
    // NumPy refuses a scalar that does not fit, and takes a `uint64` with a signed type to a float.
    let fits = |scalar: f64| scalar.abs() < EXACT && range.contains(&(scalar as i128));
    let stays_whole = from.casts_to(to) && (from.kind, from.width, to.kind) != (b'u', 8, b'i');
    (arithmetic.are_integers && !arithmetic.by_channel && fits(alpha) && fits(beta) && stays_whole).then_some(())?;
    let swap = Casts::from_iter(cast_rules::swapped(cpu, to));
    Some(Conversion {
        sizes: Pair { a: from.width, b: to.width },
        before: converted(cpu, from, to.native())?,
        old: swap.clone(),
        sum: Some(cast_rules::sum(cpu, to, alpha as i64, beta as i64)?),
        after: swap,
    })
}

/// Casts around the writer that is nearest to the two types.
#[inline]
fn around_a_writer(cpu: Cpu, from: NumberType, to: NumberType) -> Option<Steps> {
    let is_integer = to.range().is_some();
    let needs_double = |it: NumberType| it.is_double() || (is_integer && it.range().is_some() && it.width > 2);
    let double = needs_double(from) || needs_double(to);
    let widened = if from.is_complex() || (!is_integer && writers(from.native(), to.native()).is_some()) {
        from.native()
    } else if to.is_complex() && double && !to.is_double() {
        complex(true)
    } else {
        float(double)
    };
    let mut conversion = Conversion::new(Pair { a: from.width, b: to.width });
    let found = match writers(from, to.native()).filter(|_| !is_integer) {
        Some(own) => Some(own),
        None => {
            conversion.before = converted(cpu, from, widened)?;
            writers(widened, to.native())
        }
    };
    let found = match found {
        None if is_integer => {
            (conversion.old, conversion.after) = (converted(cpu, to, widened)?, saturated(cpu, widened, to.native())?);
            writers(widened, widened)?
        }
        found => {
            conversion.old.extend(cast_rules::swapped(cpu, to));
            found?
        }
    };
    conversion.after.extend(cast_rules::swapped(cpu, to));
    Some(Steps::CastAround(found, conversion))
}

/// `None` if NumPy would refuse the call, or if it needs what the library lacks.
#[inline]
pub(super) fn steps(cpu: Cpu, from: NumberType, to: NumberType, arithmetic: &Arithmetic) -> Option<Steps> {
    let saturates = arithmetic.saturate && to.range().is_some() && !from.is_complex();
    if let Some(own) = writers(from, to).filter(|_| to.range().is_none() || saturates) {
        return Some(Steps::Written(own));
    }
    if arithmetic.scales() && to.range().is_some() && !saturates {
        return wrapping(cpu, from, to, arithmetic).map(Steps::Cast);
    }
    (saturates || from.casts_to(to)).then_some(())?;
    let is_half = |it: NumberType| (it.kind, it.width) == (b'f', 2);
    // Only a writer conjugates, changes a complex number's precision, and has the CPU's instructions for `float16`.
    let suits_a_writer = arithmetic.scalars.conj && from.is_complex()
        || from.native() != to.native() && (from.is_complex() || is_half(to) || is_half(from) && to.kind == b'f');
    if arithmetic.scales() || suits_a_writer {
        return around_a_writer(cpu, from, to);
    }
    let mut after = if saturates && from.kind != b'b' { saturated } else { converted }(cpu, from, to.native())?;
    after.extend(cast_rules::swapped(cpu, to));
    (!after.is_empty())
        .then(|| Steps::Cast(Conversion { after, ..Conversion::new(Pair { a: from.width, b: to.width }) }))
}
