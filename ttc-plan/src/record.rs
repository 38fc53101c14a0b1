//! How a call site tells the tuner about itself.
//!
//! While [`VARIABLE`] names a folder, the macro writes one file a call site there. It holds the
//! site's record, unless only the compiler knows the arguments. Then the compiler evaluates the
//! record into the build's artifacts, once for each instantiation, and the tuner finds it there.

use crate::call::Call;
use crate::common::text::Text;
use crate::common::{List, items};
use crate::problem::{Channels, Dtype, Layout, Shape, Work};
use std::fmt;
use std::path::PathBuf;

/// The environment variable that turns recording on.
pub const VARIABLE: &str = "TTC_RECORD";

/// Starts a record, and gives the number of its call site.
const OPENING: &str = "\n<ttc-site> #\n";
const CLOSING: &str = "end\n";

/// A record's text. Even at rank 64 only a very long list of loop orders fails to fit.
pub type RecordText = Text<8192>;

/// Where a call site is. It displays as the start of the site's file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location {
    /// The folder of the package that was being compiled.
    pub package: PathBuf,
    /// The source file.
    pub file: PathBuf,
    /// The line of the first argument.
    pub line: usize,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}\n{}", self.package.display(), self.file.display(), self.line)
    }
}

impl Location {
    /// From a call site's file.
    pub fn read(text: &str) -> Option<Self> {
        let mut lines = text.lines();
        let (package, file) = (lines.next()?.into(), lines.next()?.into());
        Some(Self { package, file, line: lines.next()?.parse().ok()? })
    }
}

/// Keeps a record in the build's artifacts.
#[inline(never)]
pub fn keep(text: &'static RecordText) {
    std::hint::black_box(text);
}

/// One call, with every argument known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    /// The number of the call site's file.
    pub site: usize,
    /// The arguments. A pinned schedule is not recorded: it counts as a search of one candidate.
    pub call: Call,
    /// The types and the arithmetic.
    pub work: Work,
}

/// The record of a call.
#[inline]
pub const fn write(site: usize, call: &Call, work: Work) -> RecordText {
    let mut text = RecordText::EMPTY;
    text.fill(OPENING, "", &[site]);
    text.fill(work.a.template(), "", &[work.a.size()]);
    text.fill(" ", "", &[]);
    text.fill(work.b.template(), "", &[work.b.size()]);
    text.line("\nflags", &[call.shape.row_major as usize, work.scaled as usize, work.update as usize]);
    text.line("perm", items(&call.shape.perm));
    text.line("size", items(&call.shape.size));
    text.line("flip", items(&call.shape.flip));
    if let Some(channels) = &call.channels {
        text.line("channels", &[channels.axis]);
    }
    if let Layout::Outer(outer) = &call.shape.a {
        text.line("lda", items(outer));
    }
    if let Layout::Outer(outer) = &call.shape.b {
        text.line("ldb", items(outer));
    }
    if let Some(threads) = call.threads {
        text.line("threads", &[threads]);
    }
    let (search, mut k) = (&call.search, 0);
    while let Some(list) = &search.blockings
        && k < items(list).len()
    {
        text.line("blocking", &[items(list)[k].0, items(list)[k].1]);
        k += 1;
    }
    k = 0;
    while let Some(list) = &search.loop_orders
        && k < items(list).len()
    {
        text.line("order", items(&items(list)[k]));
        k += 1;
    }
    if let Some(list) = &search.prefetch_distances {
        text.line("prefetch", items(list));
    }
    if let Some(streaming) = search.streaming_stores {
        text.line("streaming", &[streaming as usize]);
    }
    text.line("limit", &[if call.schedule.is_some() { 1 } else { search.max_implementations as usize }]);
    text.fill(CLOSING, "", &[]);
    text
}

fn read(text: &str) -> Option<Record> {
    let mut lines = text.lines();
    let site = lines.next()?.parse().ok()?;
    let (a, b) = lines.next()?.split_once(' ')?;
    let mut work = Work { b: Dtype::from_name(b)?, ..Work::plain(Dtype::from_name(a)?) };
    let mut call = Call::new(Shape::dense(&[], &[]));
    for line in lines {
        let mut words = line.split(' ');
        let name = words.next()?;
        let numbers: List<usize> = words.map(|word| word.parse().ok()).collect::<Option<Vec<_>>>()?.into();
        match (name, &*numbers) {
            ("flags", &[row_major, scaled, update]) => {
                (call.shape.row_major, work.scaled, work.update) = (row_major == 1, scaled == 1, update == 1)
            }
            ("perm", _) => call.shape.perm = numbers,
            ("size", _) => call.shape.size = numbers,
            ("flip", _) => call.shape.flip = numbers,
            ("channels", &[axis]) => {
                (call.channels, work.per_channel) = (Some(Channels { axis, width: 1, scale: None, offset: None }), true)
            }
            ("lda", _) => call.shape.a = Layout::Outer(numbers),
            ("ldb", _) => call.shape.b = Layout::Outer(numbers),
            ("threads", &[threads]) => call.threads = Some(threads),
            ("blocking", &[h, w]) => call.search.blockings.get_or_insert_default().to_mut().push((h, w)),
            ("order", _) => call.search.loop_orders.get_or_insert_default().to_mut().push(numbers),
            ("prefetch", _) => call.search.prefetch_distances = Some(numbers),
            ("streaming", &[streaming]) => call.search.streaming_stores = Some(streaming == 1),
            ("limit", &[limit]) => call.search.max_implementations = limit as isize,
            ("end", _) => return call.check(work).is_ok().then_some(Record { site, call, work }),
            _ => return None,
        }
    }
    None
}

/// Every record in `bytes`, which may be a whole executable.
pub fn find(bytes: &[u8]) -> Vec<Record> {
    let opening = OPENING.split_once('#').map_or(OPENING, |(start, _)| start);
    String::from_utf8_lossy(bytes).split(opening).skip(1).filter_map(read).collect()
}
