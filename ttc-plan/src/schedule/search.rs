//! The arguments that narrow the search.

use super::fields::MAX_PREFETCH;
use crate::common::invalid::{Argument, InvalidArgument, attempt};
use crate::common::{List, items};
use crate::problem::{Problem, check_permutation};

/// The paper's default for `max_implementations`.
pub const DEFAULT_IMPLEMENTATIONS: isize = 200;

/// The longest side of a macro-tile. Nothing gains from more, so a larger one is a slip.
const MAX_BLOCKING: usize = 1 << 20;

/// The arguments that narrow the search. `None` leaves a choice open.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Search {
    /// The allowed macro-tiles.
    pub blockings: Option<List<(usize, usize)>>,
    /// The allowed orders of the call's axes, outermost first.
    pub loop_orders: Option<List<List<usize>>>,
    /// The allowed prefetch distances.
    pub prefetch_distances: Option<List<usize>>,
    /// Whether non-temporal stores are required or forbidden.
    pub streaming_stores: Option<bool>,
    /// How many candidates the tuner may time; -1 is all.
    pub max_implementations: isize,
}

const fn some_of<T: Clone>(list: &Option<List<T>>, argument: Argument) -> Result<&[T], InvalidArgument> {
    match list {
        None => Ok(&[]),
        Some(list) if items(list).is_empty() => {
            Err(InvalidArgument::new(argument, "`@` is empty; list at least one choice, or leave it out", &[]))
        }
        Some(list) => Ok(items(list)),
    }
}

impl Search {
    /// No restrictions.
    pub const OPEN: Self = Self {
        blockings: None,
        loop_orders: None,
        prefetch_distances: None,
        streaming_stores: None,
        max_implementations: DEFAULT_IMPLEMENTATIONS,
    };

    pub(crate) const fn check(&self, rank: usize) -> Result<(), InvalidArgument> {
        let (blockings, mut k) = (attempt!(some_of(&self.blockings, Argument::Blockings)), 0);
        while k < blockings.len() {
            let (h, w) = blockings[k];
            if h == 0 || w == 0 || h > MAX_BLOCKING || w > MAX_BLOCKING {
                let message = "(#, #) in `@` is impossible; each side must be from 1 to #";
                return Err(InvalidArgument::new(Argument::Blockings, message, &[h, w, MAX_BLOCKING]).at(k));
            }
            k += 1;
        }
        let (orders, mut k) = (attempt!(some_of(&self.loop_orders, Argument::LoopOrders)), 0);
        while k < orders.len() {
            if let Err(error) = check_permutation(items(&orders[k]), rank, Argument::LoopOrders) {
                return Err(error.at(k));
            }
            k += 1;
        }
        let (distances, mut k) = (attempt!(some_of(&self.prefetch_distances, Argument::PrefetchDistances)), 0);
        while k < distances.len() {
            if distances[k] > MAX_PREFETCH {
                let message = "# in `@` is too far; use 0 (off) to #";
                return Err(
                    InvalidArgument::new(Argument::PrefetchDistances, message, &[distances[k], MAX_PREFETCH]).at(k)
                );
            }
            k += 1;
        }
        if self.max_implementations == 0 || self.max_implementations < -1 {
            let message = "`@` must be positive, or -1 for all; 1 turns the search off";
            return Err(InvalidArgument::new(Argument::MaxImplementations, message, &[]));
        }
        Ok(())
    }

    /// Whether block schedules are among the choices. Macro-tiles, loop orders and distances are a panel schedule's.
    pub(crate) fn allows_blocks(&self) -> bool {
        self.blockings.is_none()
            && self.loop_orders.is_none()
            && self.prefetch_distances.as_ref().is_none_or(|list| list.contains(&0))
    }

    /// The restrictions in the merged problem's terms, as the tuning file records them.
    pub fn describe(&self, problem: &Problem) -> String {
        let merged =
            |list: &List<List<usize>>| list.iter().map(|order| problem.merged_order(order)).collect::<Vec<_>>();
        let parts = [
            self.blockings.as_ref().map(|list| format!("blockings = {list:?}")),
            self.loop_orders.as_ref().map(|list| format!("loop_orders = {:?}", merged(list))),
            self.prefetch_distances.as_ref().map(|list| format!("prefetch_distances = {list:?}")),
            self.streaming_stores.map(|streaming| format!("streaming_stores = {streaming}")),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}
