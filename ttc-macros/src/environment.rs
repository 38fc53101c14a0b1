//! What an expansion takes from the build, and gives to it: the tuning file and the tuner's records.

use crate::build::Build;
use proc_macro2::{Span, TokenStream};
use quote::quote;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use syn::{Error, Result};
use ttc_plan::record::{self, Location};
use ttc_plan::tuning::{FILE_NAME, PATH_VARIABLE, TuningFile};

/// The build around one call site.
#[derive(Default)]
pub struct Environment {
    pub build: Build,
    /// The tuning file, if there is one.
    tuning: Option<PathBuf>,
    /// What Cargo watches in place of a tuning file that does not exist.
    stand_in: Option<PathBuf>,
    /// Where the tuner wants records, and the call site to name in them.
    recording: Option<(PathBuf, Location)>,
}

fn path_variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Warns, once for each crate, that the variable names no file. Gives a file that is newer than this
/// build, so that Cargo compiles the crate again each time until the tuning file is there.
fn report_missing(path: &Path, build: &Build) -> Option<PathBuf> {
    static STAMP: OnceLock<Option<PathBuf>> = OnceLock::new();
    let report = || {
        // A stable macro can raise only errors, and a lint would fail builds that deny warnings.
        eprintln!("warning: {PATH_VARIABLE} names {}, which does not exist; ttc uses its heuristic", path.display());
        let stamp = std::path::absolute(build.out.as_ref()?.join("ttc-missing-tuning-file")).ok()?;
        let file = std::fs::File::create(&stamp).ok()?;
        file.set_modified(std::time::SystemTime::now()).ok().map(|()| stamp)
    };
    STAMP.get_or_init(report).clone()
}

impl Environment {
    pub fn of_build(site: proc_macro::Span, build: Build) -> Self {
        let package = path_variable("CARGO_MANIFEST_DIR").unwrap_or_default();
        let absolute = |path: PathBuf| std::path::absolute(path).ok();
        let existing = |name: PathBuf| absolute(package.join(name)).filter(|path| path.exists());
        let recording = path_variable(record::VARIABLE).map(|folder| {
            let file = site.local_file().and_then(absolute).unwrap_or_else(|| site.file().into());
            (folder, Location { package: package.clone(), file, line: site.line() })
        });
        // The tuner has read the file itself, and its builds must not go stale as it writes.
        let named = path_variable(PATH_VARIABLE).filter(|_| recording.is_none());
        let tuning = existing(named.clone().unwrap_or(FILE_NAME.into())).filter(|_| recording.is_none());
        let missing = named.filter(|_| tuning.is_none()).and_then(|name| report_missing(&package.join(name), &build));
        Self { build, tuning, stand_in: missing.or_else(|| existing("Cargo.toml".into())), recording }
    }

    #[cfg(test)]
    pub fn new(build: Build, tuning: Option<&str>) -> Self {
        Self { build, tuning: tuning.map(Into::into), ..Self::default() }
    }

    pub fn tuning_file(&self) -> Result<Option<TuningFile>> {
        self.tuning.as_ref().map(TuningFile::load).transpose().map_err(|error| Error::new(Span::call_site(), error))
    }

    /// The tuning file's text, as an expression.
    pub fn tuning_text(&self, private: &TokenStream) -> TokenStream {
        match self.tuning.as_ref().and_then(|path| path.to_str()) {
            Some(path) => quote!(#private::Some(#private::include_str!(#path))),
            None => quote!(#private::None),
        }
    }

    /// Statements that make Cargo rebuild when the tuning changes. Cargo cannot watch a file that
    /// does not exist, so the manifest stands in for it: the tuner touches that when it makes one.
    pub fn dependencies(&self, private: &TokenStream) -> TokenStream {
        let file = self.tuning.as_ref().or(self.stand_in.as_ref()).and_then(|path| path.to_str()).into_iter();
        let variables = [PATH_VARIABLE, record::VARIABLE];
        quote! {
            #(let _ = #private::include_bytes!(#file).len();)*
            #(let _ = #private::option_env!(#variables);)*
        }
    }

    /// While recording, the number that tells this expansion from every other.
    pub fn site_number(&self, arguments: &TokenStream) -> Option<usize> {
        let mut hasher = DefaultHasher::new();
        (&self.recording.as_ref()?.1, arguments.to_string()).hash(&mut hasher);
        Some(hasher.finish() as usize)
    }

    /// Writes the call site's file: its location, and its record unless the compiler makes that.
    pub fn announce(&self, number: usize, text: &str) -> Result<()> {
        let Some((folder, location)) = &self.recording else { return Ok(()) };
        std::fs::write(folder.join(number.to_string()), format!("{location}{text}")).map_err(|error| {
            let message =
                format!("cannot record this call in {}: {error}; unset {}", folder.display(), record::VARIABLE);
            Error::new(Span::call_site(), message)
        })
    }
}
