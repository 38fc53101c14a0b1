//! A macro whose value differs at each expansion, as a compile-time random number does.

use proc_macro::TokenStream;
use std::collections::BTreeMap;
use std::sync::Mutex;

/// `next!(name)` is 2 where it is first expanded with that name, then 3, and so on.
#[proc_macro]
pub fn next(name: TokenStream) -> TokenStream {
    static LAST: Mutex<BTreeMap<String, usize>> = Mutex::new(BTreeMap::new());
    let mut last = LAST.lock().unwrap();
    let value = last.entry(name.to_string()).or_insert(1);
    *value += 1;
    value.to_string().parse().unwrap()
}
