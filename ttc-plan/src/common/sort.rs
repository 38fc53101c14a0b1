//! Sorting for short lists. Each use of the standard sort adds a third of a second to every user's build.

/// A stable insertion sort. No key may be NaN.
pub(crate) fn sort_short<T, K: PartialOrd>(items: &mut [T], key: impl Fn(&T) -> K) {
    for mut place in 1..items.len() {
        let own = key(&items[place]);
        while place > 0 && own < key(&items[place - 1]) {
            items.swap(place, place - 1);
            place -= 1;
        }
    }
}
