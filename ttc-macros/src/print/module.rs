//! The module that holds a call site's code, and keeps the user's names out of it.

use proc_macro2::TokenStream;
use quote::quote;

/// A thread limit, which must fit every target's `usize`.
pub(super) fn thread_limit(limit: usize) -> usize {
    limit.min(u32::MAX as usize)
}

/// Items, each of which is printed once however often it is asked for.
#[derive(Default)]
pub struct Module {
    /// Each item's text before its name, its name's stem, and the text after its name.
    items: Vec<[String; 3]>,
}

impl Module {
    /// Adds an item, and gives its name.
    pub(super) fn item(&mut self, before: &str, stem: &str, after: &str) -> String {
        let item = [before, stem, after].map(String::from);
        let place = self.items.iter().position(|known| *known == item).unwrap_or(self.items.len());
        self.items.extend((place == self.items.len()).then_some(item));
        format!("{stem}_{place}")
    }

    pub fn constant(&mut self, stem: &str, written_type: &str, value: &str) -> String {
        self.item("const", stem, &format!(": {written_type} = {value};"))
    }

    /// An expression with this value, which may name the items.
    pub fn finish(self, private: &TokenStream, written_type: &str, value: &str) -> TokenStream {
        let items =
            self.items.iter().enumerate().map(|(k, [before, stem, after])| format!("{before} {stem}_{k}{after}\n"));
        let text = format!("{}pub(super) const VALUE: {written_type} = {value};", String::from_iter(items));
        let items: TokenStream = text.parse().expect("the printer balances its brackets");
        quote! {{
            mod generated {
                use #private::{vector::*, *};
                #items
            }
            generated::VALUE
        }}
    }
}
