//! Reads a package's sources, to find the calls that a build left out.

use proc_macro2::{TokenStream, TokenTree};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// The Rust files and the folders in `folder` that belong to its package.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let belongs = |path: &PathBuf| {
        let foreign =
            path.is_symlink() || ["Cargo.toml", "CACHEDIR.TAG"].iter().any(|marker| path.join(marker).exists());
        let hidden = path.file_name().is_some_and(|name| name == "target" || name.to_string_lossy().starts_with('.'));
        if path.is_dir() { !foreign && !hidden } else { path.extension() == Some("rs".as_ref()) }
    };
    std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).filter(belongs).collect()
}

/// The Rust files at or under `path`.
pub fn files(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() { entries(path).iter().flat_map(|entry| files(entry)).collect() } else { vec![path.into()] }
}

/// The lines of each `transpose!(.. perm ..)` in a file.
pub fn calls(file: &Path) -> Vec<RangeInclusive<usize>> {
    let text = std::fs::read_to_string(file).ok().filter(|text| text.contains("transpose"));
    let mut found = Vec::new();
    collect(text.and_then(|text| text.parse().ok()).unwrap_or_default(), &mut found);
    found
}

fn collect(tokens: TokenStream, found: &mut Vec<RangeInclusive<usize>>) {
    let is_word = |token: &TokenTree, word: &str| matches!(token, TokenTree::Ident(ident) if ident == word);
    let tokens = Vec::from_iter(tokens);
    for (k, token) in tokens.iter().enumerate() {
        let TokenTree::Group(group) = token else { continue };
        let invoked = matches!(&tokens[..k], [.., name, TokenTree::Punct(bang)] if is_word(name, "transpose") && bang.as_char() == '!');
        if invoked && group.stream().into_iter().any(|token| is_word(&token, "perm")) {
            found.push(group.span().start().line..=group.span().end().line);
        }
        collect(group.stream(), found);
    }
}
