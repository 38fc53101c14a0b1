//! The sizes and thresholds that decide what runs a call, in one table. A number that only one loop or one term of a cost
//! model has stands beside that.
//!
//! A size counts bytes unless it says otherwise. One that must fit a cache is a share of the smallest such cache, from which
//! the [cautious profile](crate::Profile::cautious) is made too.

use super::LINE;

// The smallest caches and pages in common use.

/// One way of L1: lines this far apart share a set.
pub const WAY: usize = 4096;
/// The ways of L1.
pub const WAYS: usize = 8;
/// L1, for data.
pub const LEAST_L1: usize = WAYS * WAY;
/// L2.
pub const LEAST_L2: usize = 512 << 10;
/// A page.
pub const LEAST_PAGE: usize = 4096;

// Where A and B lie, by their size together.

/// Up to here they count as lying in L1: the size of the largest L1 in common use.
pub const L1_BYTES: usize = 48 << 10;
/// Up to here they count as lying in a core's own caches.
pub const PRIVATE_BYTES: usize = 2 * LEAST_L2;
/// From here on they are past any L2, and the direct engine prefetches for the writer and for casts.
pub const PAST_L2_BYTES: usize = 4 * LEAST_L2;
/// Up to here, the hardware's own prefetch from L3 beats software's on narrow vectors.
pub const UNPREFETCHED_BYTES: usize = 14 << 20;

// Threads.

/// Waking a second thread costs about as much as moving A and B of this size together.
pub const THREADED_BYTES: usize = 1 << 20;
/// Not even a timed schedule wakes a thread for less of A and B than this.
pub const BYTES_PER_THREAD: usize = THREADED_BYTES / 4;
/// Threads share one long run in pieces of this size.
pub const SHARED_RUN_BYTES: usize = 128 << 10;
/// Threads share interleaved frames in pieces of about this size.
pub const SHARED_FRAME_BYTES: usize = 64 << 10;

// Buffers.

/// The *stage*, a buffer on each thread's stack.
pub const STAGE_BYTES: usize = LEAST_L1;
/// A block schedule's stage, if its macro-tiles are too large for that one.
pub const LARGE_STAGE_BYTES: usize = LEAST_L2 * 5 / 16;
/// The ring in which a walk's lines wait for their lag: seven micro-tiles of bytes.
pub const LAG_BYTES: usize = 7 * LINE * LINE;
/// The part of A that a block of the direct engine aims at, so that it stays in L1 beside its part of B.
pub const BLOCK_BYTES: usize = LEAST_L1 / 2;
/// The same beside the stage too.
pub const STAGED_BLOCK_BYTES: usize = LEAST_L1 / 4;
/// The direct engine's stage. It has room for a block that is half as long again each way, and for a line that the writer
/// may read past it.
pub const BLOCK_STAGE_BYTES: usize = STAGED_BLOCK_BYTES * 9 / 4 + LINE;
/// A piece of a tensor that stays in L2 between two passes over it.
pub const PIECE_BYTES: usize = LEAST_L2 / 2;

// Runs, which are elements that follow one another in memory.

/// The elements in a run that repays the start of a loop of its own. Shorter ones are joined in the stage.
pub const LONG_RUN: usize = 32;
/// The partial lines at the ends of a run cannot be streamed. In a shorter run than this they are most of it.
pub const STREAMED_RUN: usize = 4 * LINE;
/// The direct engine copies a cell this long as a run, without blocking.
pub const RUN_CELL: usize = 8 * LINE;
/// From this length on, the C library copies a run faster than a schedule does.
pub const COPIED_RUN: usize = 3 << 10;
/// The writer prefetches rows of B of up to this length, which are too short for the hardware to foresee.
pub const PREFETCHED_ROW: usize = LEAST_PAGE;
/// A panel's rows or columns take in no further axis once their runs are this long.
pub const PANEL_RUN: usize = 2 * LEAST_PAGE;

// Small calls, in elements or cells.

/// The macro moves up to this many elements by straight-line code, with no schedule.
pub const TINY_ELEMENTS: usize = 64;
/// Plain loops move this many elements in the time that it takes to look a plan up and enter it.
pub const LOOKUP_ELEMENTS: usize = 180;
/// They move this many in the time that the direct engine takes to start.
pub const SET_UP_ELEMENTS: usize = 320;
/// The start of one of their rows takes as long as this many elements.
pub const LOOPED_ROW: usize = 4;
/// The start of their two innermost loops takes as long as this many.
pub const LOOPED_MATRIX: usize = 12;
/// The direct engine moves up to this many cells one by one. Finding a better block would take longer than it saves.
pub const SMALL_CELLS: usize = 512;
/// Cells of a lane or more need no shuffles, and it moves those so while these bytes of A lie in L1 beside B.
pub const SMALL_BYTES: usize = L1_BYTES / 2;
/// A block of fewer cells is no faster in squares.
pub const SQUARED_CELLS: usize = 64;
/// A block of fewer bytes is faster by picks.
pub const UNPICKED_BYTES: usize = 512;
/// Picks repay their masks in a tensor of this many cells.
pub const PICKED_CELLS: usize = 768;

// Planning, in nanoseconds. `cargo compare --report first-calls` prints what these stand for.

/// Choosing a schedule and assembling its code.
pub const PLANNING: usize = 300_000;
/// What a plan saves in each call: the direct engine's set-up, less its own lookup.
pub const SET_UP: usize = 120;
/// It saves another nanosecond for so many bytes of A and B.
pub const BYTES_PER_NANOSECOND: usize = 80;

// Calls in place.

/// A smaller tensor is copied and transposed back in less time than planning an exchange takes.
pub const LEAST_EXCHANGED_BYTES: usize = 16 << 10;
/// Two overlapping views of such a tensor go faster through a temporary one, unless they exchange axes of this many elements.
pub const LEAST_EXCHANGED_SIDE: usize = 16;
/// A tile that trades places with another has about this size, so that both stay in the nearest caches with the copy of one.
pub const PAIRED_TILE_BYTES: usize = LEAST_L1 / 2;
/// A move of up to this size is copied whole even if it has such tiles.
pub const LEAST_PAIRED_BYTES: usize = 2 * PAIRED_TILE_BYTES;
/// A tensor of up to this size is copied whole. The rest of the least bound on scratch memory is for making its plan.
pub const COPIED_BYTES: usize = 448 << 10;
/// From this size on, cells go round their cycles one by one.
pub const WIDE_CELL: usize = 4 * LINE;

// Casts of a broadcast A, in elements.

/// Up to this many distinct elements are cast once each, since the results stay in L2.
pub const CAST_ONCE_ELEMENTS: usize = PIECE_BYTES / 16;
/// Each must be repeated this often.
pub const CAST_ONCE_REPEATS: usize = 8;
/// A smaller B does not repay the second pass.
pub const LEAST_CAST_ONCE: usize = 8 << 10;

// Sections.

/// From this size of A and B together on, a call finishes one section before it starts the next.
pub const HUGE_BYTES: usize = 2 << 30;
/// Such a section has at most this much of both. The system lets about a tenth of the memory be changed before it writes it back.
pub const SECTION_BYTES: usize = HUGE_BYTES / 2;
/// A section of packed elements has at most this much of A, and passes through the large stage.
pub const PACKED_SECTION_BYTES: usize = LEAST_L2 / 4;
