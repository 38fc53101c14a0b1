//! Parses and validates a tuning file, which is untrusted.

use super::entry::{Entry, FORMAT, MAX_FILE_BYTES};
use crate::common::isa::Isa;
use crate::problem::{Axis, Dtype, Layout, Problem, Shape, Work};
use crate::schedule::Schedule;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

const ENTRY_KEYS: [&str; 13] = [
    "size",
    "a_strides",
    "b_strides",
    "dtype",
    "out_dtype",
    "mode",
    "isa",
    "threads",
    "restrictions",
    "calls",
    "schedule",
    "cpu",
    "gain",
];

/// What is wrong, and at which byte.
pub(super) struct Fault {
    pub offset: Option<usize>,
    pub message: String,
}

fn fault(offset: usize, what: impl std::fmt::Display) -> Fault {
    Fault {
        offset: Some(offset),
        message: format!("{what}; correct it, or delete the entry or the file and tune again"),
    }
}

pub(super) fn line_at(bytes: &[u8], offset: usize) -> usize {
    1 + bytes.iter().take(offset).filter(|&&byte| byte == b'\n').count()
}

fn integer<T: TryFrom<i64>>(value: &DeValue<'_>) -> Option<T> {
    let integer = value.as_integer()?;
    i64::from_str_radix(integer.as_str(), integer.radix()).ok()?.try_into().ok()
}

fn integers<T: TryFrom<i64>>(value: &DeValue<'_>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(|item| integer(item.get_ref())).collect()
}

/// A table, and where it starts.
struct Fields<'t, 'i>(&'t DeTable<'i>, usize);

impl<'t, 'i> Fields<'t, 'i> {
    fn only(&self, keys: &[&str]) -> Result<(), Fault> {
        match self.0.keys().find(|key| !keys.contains(&key.get_ref().as_ref())) {
            Some(key) => Err(fault(key.span().start, format!("unknown key `{}`", key.get_ref()))),
            None => Ok(()),
        }
    }

    fn offset(&self, key: &str) -> usize {
        self.0.get(key).map_or(self.1, |value| value.span().start)
    }

    fn get<T>(
        &self,
        key: &str,
        expected: &str,
        convert: impl FnOnce(&'t DeValue<'i>) -> Option<T>,
    ) -> Result<T, Fault> {
        let value = self.0.get(key).ok_or_else(|| fault(self.1, format!("`{key}` is missing")))?;
        convert(value.get_ref()).ok_or_else(|| fault(value.span().start, format!("`{key}` must be {expected}")))
    }
}

/// The file's entries, sorted.
pub(super) fn entries(text: &str) -> Result<Vec<Entry>, Fault> {
    if text.len() > MAX_FILE_BYTES {
        let message = format!("the file is larger than {} MiB; delete it and tune again", MAX_FILE_BYTES >> 20);
        return Err(Fault { offset: None, message });
    }
    let marker = |line: &&str| ["<<<<<<<", "=======", ">>>>>>>"].iter().any(|marker| line.starts_with(marker));
    if let Some(line) = text.lines().find(marker) {
        let message = "this is a merge conflict marker; keep either side's entries, or delete the file and tune again";
        return Err(Fault { offset: Some(line.as_ptr().addr() - text.as_ptr().addr()), message: message.into() });
    }
    let table =
        DeTable::parse(text).map_err(|error| fault(error.span().map_or(0, |span| span.start), error.message()))?;
    let fields = Fields(table.get_ref(), 0);
    let format =
        fields.get("format", "a positive integer", |value| integer::<usize>(value).filter(|&format| format > 0))?;
    if format > FORMAT {
        let message = format!(
            "format {format} is newer than this version of ttc, which reads format {FORMAT}; upgrade ttc, or delete the file and tune again"
        );
        return Err(Fault { offset: Some(fields.offset("format")), message });
    }
    fields.only(&["format", "entry"])?;
    if !fields.0.contains_key("entry") {
        return Ok(Vec::new());
    }
    let tables = fields.get("entry", "a list of `[[entry]]` tables", DeValue::as_array)?;
    let mut entries =
        tables.iter().map(|table| Ok((entry(table)?, table.span().start))).collect::<Result<Vec<_>, Fault>>()?;
    entries.sort_by(|x, y| x.0.key().cmp(&y.0.key()));
    if let Some(pair) = entries.windows(2).find(|pair| pair[0].0.key() == pair[1].0.key()) {
        return Err(fault(
            pair[1].1,
            format!("this entry repeats the one on line {}", line_at(text.as_bytes(), pair[0].1)),
        ));
    }
    Ok(entries.into_iter().map(|(entry, _)| entry).collect())
}

fn entry(table: &Spanned<DeValue<'_>>) -> Result<Entry, Fault> {
    let start = table.span().start;
    let fields = Fields(table.get_ref().as_table().ok_or_else(|| fault(start, "an entry must be a table"))?, start);
    fields.only(&ENTRY_KEYS)?;
    let problem = problem(&fields)?;
    let text = |key: &str| fields.get(key, "a string", DeValue::as_str);
    let schedule =
        text("schedule")?.parse::<Schedule>().and_then(|schedule| schedule.check(&problem).map(|()| schedule));
    let number = |value: &DeValue<'_>| {
        value.as_float().map_or_else(|| integer::<u32>(value).map(f64::from), |float| float.as_str().parse().ok())
    };
    Ok(Entry {
        problem,
        isa: fields.get("isa", "avx512, avx2, neon or portable", |value| Isa::from_name(value.as_str()?))?,
        threads: fields
            .get("threads", "a positive integer", |value| integer(value).filter(|&threads: &usize| threads > 0))?,
        restrictions: if fields.0.contains_key("restrictions") { text("restrictions")?.into() } else { String::new() },
        schedule: schedule.map_err(|error| fault(fields.offset("schedule"), error))?,
        calls: if fields.0.contains_key("calls") {
            fields.get("calls", "a list of numbers", integers)?
        } else {
            Vec::new()
        },
        cpu: text("cpu")?.into(),
        gain: fields
            .get("gain", "a positive number", |value| number(value).filter(|gain| gain.is_finite() && *gain > 0.0))?,
    })
}

fn problem(fields: &Fields<'_, '_>) -> Result<Problem, Fault> {
    let dtype =
        |key: &str| fields.get(key, "a type such as f32, c64 or pod12", |value| Dtype::from_name(value.as_str()?));
    let (a, b) = (dtype("dtype")?, dtype("out_dtype")?);
    let update = fields.get("mode", "overwrite or update", |value| {
        ["overwrite", "update"].iter().position(|&mode| Some(mode) == value.as_str())
    })? == 1;
    if a.size() == 0 || b.size() == 0 {
        return Err(fault(fields.offset("dtype"), "a type of no size has nothing to tune"));
    }
    let size: Vec<usize> = fields.get("size", "a list of extents", integers)?;
    let [a_strides, b_strides] =
        ["a_strides", "b_strides"].map(|key| fields.get(key, "a list of integers", integers::<isize>));
    let (a_strides, b_strides) = (a_strides?, b_strides?);
    let shape = Shape {
        a: Layout::Strides(a_strides.clone().into()),
        b: Layout::Strides(b_strides.clone().into()),
        ..Shape::dense(&Vec::from_iter(0..size.len()), &size)
    };
    shape.check(a.size(), b.size()).map_err(|error| fault(fields.offset(error.argument.name()), error))?;
    let problem = Problem::new(&shape, Work::new(a, b, false, update));
    let given = size.iter().zip(a_strides).zip(b_strides).map(|((&extent, a), b)| Axis { extent, a, b });
    if !given.eq(problem.axes.iter().copied()) {
        return Err(fault(fields.offset("size"), "the size and strides are not those of a merged problem"));
    }
    Ok(problem)
}
