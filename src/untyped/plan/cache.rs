//! Each thread's plans, for callers that keep none.
//!
//! No thread sees another's cache, so there is no lock for a `fork` to leave taken. A caller gets a share in its plan,
//! which therefore outlives its eviction.

use crate::untyped::plan::UntypedPlan;
use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use ttc_plan::{Call, Layout, Work};
use ttc_runtime::Cpu;

/// The most bytes that a thread's plans keep: some 4,000 assembled ones.
const CAPACITY: usize = 32 << 20;

/// A hash of a call. Calls that share one evict each other.
#[derive(Clone, Copy, Default)]
pub struct Digest(pub u64);

impl Digest {
    /// The digest of what every plan depends on, beside its shape.
    #[inline(always)]
    pub fn new(work: Work, cpu: Cpu, threads: Option<usize>, private_gaps: bool) -> Self {
        let mut digest = Self::default();
        (std::mem::discriminant(&work.a), std::mem::discriminant(&work.b)).hash(&mut digest);
        let flags =
            [work.scaled, work.update, private_gaps].into_iter().fold(0, |flags, flag| 2 * flags + usize::from(flag));
        digest.and(flags | (cpu.isa() as usize) << 3 | work.a.size() << 5 ^ threads.unwrap_or(0) << 20)
    }

    fn of_call(call: &Call, work: Work, cpu: Cpu) -> Self {
        let (shape, digest) = (&call.shape, Self::new(work, cpu, call.threads, call.private_gaps));
        let mut digest = digest.and_all(&shape.perm).and_all(&shape.size).and_all(&shape.flip);
        for layout in [&shape.a, &shape.b] {
            digest = match layout {
                Layout::Dense => digest.and(shape.row_major.into()),
                Layout::Outer(outer) => digest.and_all(outer).and(shape.row_major.into()),
                Layout::Strides(strides) => digest.and_all(strides),
            };
        }
        let lists = call.channels.iter().flat_map(|it| it.scale.iter().chain(&it.offset));
        lists
            .map(|list| &list[..])
            .chain(call.schedule.iter().map(|text| text.as_bytes()))
            .for_each(|bytes| digest.write(bytes));
        digest.and(call.channels.as_ref().map_or(0, |it| it.axis) << 1 | usize::from(call.cold))
    }

    /// The digest with one more number.
    #[inline(always)]
    pub fn and(self, number: usize) -> Self {
        let product = u128::from(self.0 ^ number as u64 ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
        Self(product as u64 ^ (product >> 64) as u64)
    }

    /// The digest with a list. Its items are not mixed one by one, which would make a long chain of multiplications.
    #[inline(always)]
    pub fn and_all<T: bytemuck::Pod>(self, list: &[T]) -> Self {
        let words: &[usize] = bytemuck::cast_slice(list);
        self.and(words.iter().fold(words.len(), |sum, &word| sum.wrapping_mul(0x1_0003).wrapping_add(word)))
    }
}

impl Hasher for Digest {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        *self = bytes.chunks(8).fold(*self, |digest, bytes| {
            digest.and(bytes.iter().fold(0, |word, &byte| usize::rotate_left(word, 8) ^ usize::from(byte)))
        });
    }

    #[inline(always)]
    fn write_isize(&mut self, number: isize) {
        self.0 = self.0 << 8 ^ number as u64;
    }

    #[inline(always)]
    fn write_u64(&mut self, digest: u64) {
        self.0 = digest;
    }
}

struct Entry {
    plan: Arc<UntypedPlan>,
    /// Whether it has been asked for again since the last eviction.
    reused: bool,
}

#[derive(Default)]
struct Cache {
    entries: HashMap<u64, Entry, BuildHasherDefault<Digest>>,
    /// At least the bytes that the entries keep, once there are any. A plan adds to it when it makes a route.
    bytes: Option<Arc<AtomicUsize>>,
    evictions: usize,
}

thread_local! {
    static CACHE: RefCell<Cache> = RefCell::default();
}

/// The bytes of an entry, with its share of a table that may be under half full.
fn bytes(plan: &UntypedPlan) -> usize {
    plan.bytes() + 4 * size_of::<(u64, Entry)>()
}

impl Cache {
    /// Drops a random part of the plans, of those that were not reused first. Dropping the oldest would leave no hit
    /// to a caller that cycles through a few too many.
    #[cold]
    fn evict(&mut self) {
        for spares_reused in std::iter::once(true).chain(std::iter::repeat(false)) {
            let (salt, mut kept) = (self.evictions, 0);
            self.evictions += 1;
            self.entries.retain(|&digest, entry| {
                let spared = std::mem::take(&mut entry.reused) && spares_reused;
                let stays = spared || !Digest(digest).and(salt).0.is_multiple_of(4);
                kept += if stays { bytes(&entry.plan) } else { 0 };
                stays
            });
            self.bytes.get_or_insert_default().store(kept, Relaxed);
            if kept <= CAPACITY / 8 * 7 {
                return;
            }
        }
    }

    #[inline(always)]
    fn get(&mut self, Digest(digest): Digest, is_wanted: impl Fn(&UntypedPlan) -> bool) -> Option<Arc<UntypedPlan>> {
        if self.bytes.as_ref()?.load(Relaxed) > CAPACITY {
            self.evict();
        }
        let entry = self.entries.get_mut(&digest).filter(|entry| is_wanted(&entry.plan))?;
        entry.reused = true;
        Some(Arc::clone(&entry.plan))
    }

    fn insert(&mut self, Digest(digest): Digest, mut plan: UntypedPlan) -> Arc<UntypedPlan> {
        let own = bytes(&plan);
        plan.cache_bytes.insert(Arc::clone(self.bytes.get_or_insert_default())).fetch_add(own, Relaxed);
        let plan = Arc::new(plan);
        self.entries.insert(digest, Entry { plan: Arc::clone(&plan), reused: false });
        plan
    }
}

/// This thread's plan with this digest, if `is_wanted` accepts it.
#[inline(always)]
pub fn get(digest: Digest, is_wanted: impl Fn(&UntypedPlan) -> bool) -> Option<Arc<UntypedPlan>> {
    // A thread that is ending has no cache.
    CACHE.try_with(|cache| cache.try_borrow_mut().ok()?.get(digest, is_wanted)).ok()?
}

/// This thread's plan for a call, if `is_wanted` accepts it. Otherwise it gives the digest to keep a new one under.
#[inline]
pub fn find(
    call: &Call,
    work: Work,
    cpu: Cpu,
    is_wanted: impl Fn(&UntypedPlan) -> bool,
) -> Result<Arc<UntypedPlan>, Digest> {
    let digest = Digest::of_call(call, work, cpu);
    get(digest, |known| (&known.call, known.work, known.cpu) == (call, work, cpu) && is_wanted(known)).ok_or(digest)
}

/// Keeps a plan, in place of any with its digest.
pub fn insert(digest: Digest, plan: UntypedPlan) -> Arc<UntypedPlan> {
    let mut plan = Some(plan);
    let kept = CACHE.try_with(|cache| Some(cache.try_borrow_mut().ok()?.insert(digest, plan.take()?)));
    kept.ok().flatten().or_else(|| plan.map(Arc::new)).expect("it is either kept or still here")
}
