//! Compiles a source file against an optimised `ttc-transpose`, just as Cargo would.

use crate::cargo::{self, Artifact, Built};
use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use ttc_plan::tuning::{PATH_VARIABLE, quoted};

/// An optimised build of `ttc-transpose`, to compile against.
#[derive(Clone)]
pub struct Compiler {
    /// The compiler that built it.
    rustc: String,
    /// The target, the linker and the flags that it was built with, and where it and its dependencies are.
    arguments: Vec<String>,
    /// The folder whose toolchain built it.
    package: PathBuf,
    /// Where temporary files go.
    pub scratch: PathBuf,
    /// The threads that its kernels can use.
    pub pool: usize,
}

/// The user's cache, by the XDG rules: an empty or relative path counts as none.
fn cache_folder(xdg: Option<PathBuf>, home: Option<PathBuf>) -> Option<PathBuf> {
    xdg.filter(|path| path.is_absolute()).or(home.filter(|path| path.is_absolute()).map(|home| home.join(".cache")))
}

impl Compiler {
    /// `None` if the build does not include the library.
    pub(crate) fn from_build(built: &Built, package: &Path, scratch: &Path) -> Option<Self> {
        let threaded = |artifact: &&Artifact| artifact.features.iter().any(|feature| feature == "rayon");
        let rlib = |it: &Artifact| it.files.iter().find(|file| file.extension() == Some("rlib".as_ref())).cloned();
        // A build script's tuner has a copy of its own, without threads.
        let library =
            built.artifacts.iter().filter(|it| it.name == "ttc" && rlib(it).is_some()).max_by_key(threaded)?;
        let file = rlib(library)?;
        // The runtime's build script has passed on what Cargo told it. With `--target` it runs for the host too.
        let shared = |folder: &Path| folder.components().zip(file.components()).take_while(|(x, y)| x == y).count();
        let scripts =
            built.scripts.iter().filter(|(_, variables)| variables.iter().any(|(name, _)| name == "TTC_RUSTC"));
        let variables = &scripts.max_by_key(|(folder, _)| shared(folder))?.1;
        let told = |wanted: &str| variables.iter().find(|(name, _)| name == wanted).map(|(_, value)| value.as_str());
        let mut arguments = vec![format!("--extern=ttc={}", file.display())];
        let folders = built.artifacts.iter().flat_map(|artifact| &artifact.files).filter_map(|file| file.parent());
        arguments.extend(
            folders.filter(|it| it.ends_with("deps")).unique().map(|it| format!("-Ldependency={}", it.display())),
        );
        arguments.extend(told("TTC_TARGET").map(|target| format!("--target={target}")));
        arguments.extend(told("TTC_RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
        arguments
            .extend(told("TTC_CARGO_ENCODED_RUSTFLAGS").unwrap_or_default().split_terminator('\x1f').map(String::from));
        let pool = if threaded(&library) { rayon_core::current_num_threads() } else { 1 };
        Some(Self {
            rustc: told("TTC_RUSTC")?.into(),
            arguments,
            package: package.into(),
            scratch: scratch.into(),
            pool,
        })
    }

    /// Builds the library in the user's cache: from the sources that this program was built from, if
    /// they are still there, or else from the registry.
    pub fn in_cache() -> Result<Self> {
        let cache = cache_folder(std::env::var_os("XDG_CACHE_HOME").map(Into::into), std::env::home_dir());
        let folder =
            cache.context("there is no home folder; set XDG_CACHE_HOME")?.join("ttc").join(env!("CARGO_PKG_VERSION"));
        let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).parent().filter(|root| root.join("ttc-runtime").is_dir());
        let source = match checkout {
            Some(root) => format!("path = {}", quoted(&root.to_string_lossy())),
            None => format!("version = \"={}\"", env!("CARGO_PKG_VERSION")),
        };
        cargo::write_wrapper(&folder, &format!("ttc-transpose = {{ {source}, features = [\"half\"] }}"))
            .with_context(|| format!("cannot make {}; set XDG_CACHE_HOME", folder.display()))?;
        let built = cargo::build(&folder, &folder.join("target"), &[], &[])?;
        Self::from_build(&built, &folder, &folder).context("Cargo did not build ttc-transpose")
    }

    /// Compiles `source` with optimisation into `output`, working in `folder`. Gives the compiler's notes.
    pub(crate) fn compile(&self, source: &str, flags: &[&str], folder: &Path, output: &Path) -> Result<String> {
        let input = folder.join("kernels.rs");
        fs::write(&input, source)?;
        let mut rustc = Command::new(&self.rustc);
        rustc.args(&self.arguments).args(["--edition=2021", "--cap-lints=allow", "-Copt-level=3"]).args(flags);
        rustc.arg(&input).arg("-o").arg(output);
        rustc.current_dir(&self.package).env("CARGO_MANIFEST_DIR", folder).env_remove(PATH_VARIABLE);
        let result = rustc.output().with_context(|| format!("cannot run {}", self.rustc))?;
        let notes = String::from_utf8_lossy(&result.stderr);
        ensure!(result.status.success(), "the kernels do not compile\n{notes}");
        Ok(notes.into())
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn an_empty_or_relative_cache_variable_counts_as_unset() {
        for (xdg, expected) in [("", "/home/.cache"), ("here", "/home/.cache"), ("/cache", "/cache")] {
            assert_eq!(cache_folder(Some(xdg.into()), Some("/home".into())), Some(expected.into()));
        }
    }

    #[test]
    fn a_path_is_quoted_by_the_rules_of_toml() {
        assert_eq!(quoted("cafe\u{301}\\\"\n"), "\"cafe\u{301}\\\\\\\"\\u000a\"");
    }
}
