//! From a build script, builds the package a second time, as nearly as possible as the outer build does.
//!
//! Cargo tells a build script nothing of the workspace that it runs in, so three ways are tried in turn:
//!
//! 1. In the outer workspace, as one of its dependencies, if the package is vendored or from git.
//! 2. In the package's own workspace, if that has a lock file.
//! 3. As the only dependency of a new package under `OUT_DIR`.

use crate::cargo::{self, Workspace};
use crate::discover::{self, Discovery, canonical};
use anyhow::Result;
use itertools::Itertools;
use std::env::{var, var_os};
use std::fs;
use std::path::{Path, PathBuf};
use ttc_plan::tuning::quoted;

/// The nearest folder with a lock file that lists the package, from wherever the outer Cargo may be working.
fn outer_root(name: &str, package: &Path, out: &Path) -> Option<PathBuf> {
    #[cfg(unix)]
    let cargo = fs::read_link(format!("/proc/{}/cwd", std::os::unix::process::parent_id())).ok();
    #[cfg(not(unix))]
    let cargo = None;
    let starts = [Some(out.into()), cargo, var_os("PWD").map(Into::into), package.parent().map(Into::into)];
    let lists = |folder: &&Path| {
        fs::read_to_string(folder.join("Cargo.lock"))
            .is_ok_and(|lock| lock.contains(&format!("name = {}", quoted(name))))
    };
    starts.iter().flatten().flat_map(|start: &PathBuf| start.ancestors()).find(lists).map(canonical)
}

/// The calls of the package in `folder`. It writes only under `out`.
pub fn discover(folder: &Path, out: &Path) -> Result<Discovery> {
    let (name, features) = (var("CARGO_PKG_NAME")?, var("CARGO_CFG_FEATURE").unwrap_or_default());
    let (outer, target) = (outer_root(&name, folder, out), out.join("ttc-tune"));
    let build = |root: &Path, arguments: &[&str]| {
        let arguments = ["--offline"].iter().chain(arguments).map(|&argument| argument.to_owned()).collect_vec();
        discover::discover(root, &arguments, &target, &[folder], &[folder])
    };
    let workspace = Workspace::around(folder).ok();
    let member = workspace.as_ref().and_then(|it| Some((it, it.packages.iter().find(|package| package.name == name)?)));
    let mut partial = None;
    if let Some(root) = outer.as_ref().filter(|root| member.is_none_or(|(own, _)| canonical(&own.root) != **root)) {
        // The features are those of the outer workspace's defaults, which may leave calls out.
        match build(root, &["--locked", &format!("--package={name}@{}", var("CARGO_PKG_VERSION")?)]) {
            Ok(found) if found.calls[0].unknown.is_empty() => return Ok(found),
            other => partial = other.ok(),
        }
    }
    // Without the tuner's own feature, the inner build need not compile the tuner.
    let tuner = |feature: &&str| member.is_some_and(|(_, it)| it.tuner_features.iter().any(|own| own == feature));
    let features = features.split_terminator(',').filter(|feature| !tuner(feature)).collect_vec();
    if let Some((workspace, package)) = member.filter(|(workspace, _)| workspace.root.join("Cargo.lock").exists()) {
        let (package, features) = (format!("--package={}", package.id), format!("--features={}", features.join(",")));
        let arguments = ["--locked", &package, "--no-default-features", &features, "--all-targets"];
        // Tests that do not build, or whose dependencies are not downloaded, must not stop the library.
        if let Ok(found) = build(&workspace.root, &arguments).or_else(|_| build(&workspace.root, &arguments[..4])) {
            return Ok(found);
        }
    }
    let (wrapper, path) = (out.join("ttc-wrapper"), quoted(&folder.to_string_lossy()));
    let features = features.into_iter().map(quoted).join(", ");
    cargo::write_wrapper(
        &wrapper,
        &format!("{name} = {{ path = {path}, default-features = false, features = [{features}] }}"),
    )?;
    // The outer lock file leads Cargo to the versions that are already downloaded.
    if let Some(root) = &outer {
        fs::write(wrapper.join("Cargo.lock"), fs::read(root.join("Cargo.lock"))?)?;
    }
    let manifest = format!("--manifest-path={}", wrapper.join("Cargo.toml").display());
    build(outer.as_deref().unwrap_or(folder), &[&manifest]).or_else(|error| partial.ok_or(error))
}
