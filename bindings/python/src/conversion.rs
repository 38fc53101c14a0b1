//! Chooses how one type of numbers becomes another: by a writer of the library, by casts, or by casts around a writer.
//!
//! Whichever it is, the arithmetic is done in the type that the manual gives for the two dtypes.

use crate::library::{Writers, writers};
use crate::options::Options;
use ttc::{Complex32, Complex64};
use ttc_plan::Pair;
use ttc_runtime::cast_rules::{self, NumberType};
use ttc_runtime::{Casts, Conversion, Cpu};

pub enum Way {
    Written(Writers),
    CastAround(Writers, Conversion),
    Cast(Conversion),
}

const fn float(double: bool) -> NumberType {
    if double { NumberType::of::<f64>(b'f', false) } else { NumberType::of::<f32>(b'f', false) }
}

const fn complex(double: bool) -> NumberType {
    if double { NumberType::of::<Complex64>(b'c', false) } else { NumberType::of::<Complex32>(b'c', false) }
}

/// The casts from a number to one in this machine's byte order. Integers wrap around.
fn converted(cpu: Cpu, from: NumberType, to: NumberType) -> Option<Casts> {
    let mut list = Casts::from_iter(cast_rules::swapped(cpu, from));
    let keeps_bits = from.width == to.width && (from.kind == to.kind || from.range().and(to.range()).is_some());
    if !keeps_bits {
        list.push(cast_rules::converted(cpu, from, to)?);
    }
    Some(list)
}

/// The casts from a real number to the nearest value of an integer type, in this machine's byte order.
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
fn wrapping(cpu: Cpu, from: NumberType, to: NumberType, options: &Options) -> Option<Conversion> {
    /// Up to here, an `f64` has held the integer exactly.
    const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    let (range, Options { alpha, beta, are_integers, channels, .. }) = (to.range()?, options);
    // NumPy refuses a scalar that does not fit, and takes a `uint64` with a signed type to a float.
    let fits = |scalar: f64| scalar.abs() < EXACT && range.contains(&(scalar as i128));
    let stays_whole = from.casts_to(to) && (from.kind, from.width, to.kind) != (b'u', 8, b'i');
    (*are_integers && channels.is_none() && fits(alpha.re) && fits(beta.re) && stays_whole).then_some(())?;
    let swap = Casts::from_iter(cast_rules::swapped(cpu, to));
    Some(Conversion {
        sizes: Pair { a: from.width, b: to.width },
        before: converted(cpu, from, to.native())?,
        old: swap.clone(),
        sum: Some(cast_rules::sum(cpu, to, alpha.re as i64, beta.re as i64)?),
        after: swap,
    })
}

/// Casts around the writer that is nearest to the two types.
fn around_a_writer(cpu: Cpu, from: NumberType, to: NumberType) -> Option<Way> {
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
    Some(Way::CastAround(found, conversion))
}

/// `None` leaves the call to NumPy, which may refuse it.
pub fn choose(cpu: Cpu, from: NumberType, to: NumberType, options: &Options) -> Option<Way> {
    let saturates = options.saturate && to.range().is_some() && !from.is_complex();
    if let Some(own) = writers(from, to).filter(|_| to.range().is_none() || saturates) {
        return Some(Way::Written(own));
    }
    if options.scales() && to.range().is_some() && !saturates {
        return wrapping(cpu, from, to, options).map(Way::Cast);
    }
    (saturates || from.casts_to(to)).then_some(())?;
    let is_half = |it: NumberType| (it.kind, it.width) == (b'f', 2);
    // Only a writer conjugates, changes a complex number's precision, and has the CPU's instructions for `float16`.
    let suits_a_writer = options.conj && from.is_complex()
        || from.native() != to.native() && (from.is_complex() || is_half(to) || is_half(from) && to.kind == b'f');
    if options.scales() || suits_a_writer {
        return around_a_writer(cpu, from, to);
    }
    let mut after = if saturates && from.kind != b'b' { saturated } else { converted }(cpu, from, to.native())?;
    after.extend(cast_rules::swapped(cpu, to));
    (!after.is_empty()).then(|| Way::Cast(Conversion { after, ..Conversion::new(Pair { a: from.width, b: to.width }) }))
}
