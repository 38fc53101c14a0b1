//! A list that only grows, and that threads read and extend without locks. A `fork` can therefore never leave it locked.

use once_cell::race::OnceBox;

pub struct List<T>(OnceBox<(T, List<T>)>);

impl<T> List<T> {
    pub const fn new() -> Self {
        Self(OnceBox::new())
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        std::iter::successors(self.0.get(), |(_, rest)| rest.0.get()).map(|(item, _)| item)
    }

    /// Adds an item at the end, and lends it.
    pub fn push(&self, item: T) -> &T {
        let (mut list, mut node) = (self, Box::new((item, Self::new())));
        loop {
            let result = list.0.set(node);
            let (item, rest) = list.0.get().expect("it has just been set, here or by another thread");
            match result {
                Ok(()) => return item,
                Err(refused) => (list, node) = (rest, refused),
            }
        }
    }
}
