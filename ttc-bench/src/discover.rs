//! Finds call sites, by building every target while the macro records what it expands.

use crate::candidates::Compiler;
use crate::cargo::{self, Package, Workspace};
use crate::job::Job;
use crate::sources;
use anyhow::Result;
use itertools::Itertools;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use ttc_plan::record::{self, Location, Record};
use ttc_plan::{Isa, TINY_ELEMENTS};

/// What one package calls.
pub struct Calls<'w> {
    pub package: &'w Package,
    pub jobs: Vec<Job>,
    /// The call sites that have nothing to tune, and why.
    pub settled: Vec<String>,
    /// The call sites whose arguments could not be found out, and why.
    pub unknown: Vec<String>,
}

pub struct Discovery<'w> {
    /// `None` if nothing uses `ttc-transpose`.
    pub compiler: Option<Compiler>,
    pub calls: Vec<Calls<'w>>,
}

/// One expansion of the macro, and its instantiations.
struct Site {
    location: Location,
    records: Vec<Record>,
}

fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

/// Reads the macro's files. A site that has no record of its own takes those in `embedded`.
fn read_sites(folder: &Path, embedded: &[Record]) -> Result<Vec<Site>> {
    let mut sites = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (text, number) = (fs::read_to_string(entry.path())?, entry.file_name().to_string_lossy().parse().ok());
        let Some(Location { package, file, line }) = Location::read(&text) else { continue };
        let mut records = record::find(text.as_bytes());
        records.extend(embedded.iter().filter(|record| Some(record.site) == number).cloned());
        sites.push(Site { location: Location { package: canonical(&package), file: canonical(&file), line }, records });
    }
    sites.sort_by_cached_key(|site| (site.location.clone(), format!("{:?}", site.records)));
    Ok(sites)
}

fn calls<'w>(package: &'w Package, root: &Path, sites: &[Site], isa: Isa, pool: usize) -> Calls<'w> {
    let (folder, root) = (canonical(&package.folder), canonical(root));
    let name = |file: &Path, line: usize| format!("{}:{line}", file.strip_prefix(&root).unwrap_or(file).display());
    let (mut jobs, mut settled, mut unknown) = (Vec::<Job>::new(), Vec::new(), Vec::new());
    for Site { location, records } in sites.iter().filter(|site| site.location.package == folder) {
        let name = name(&location.file, location.line);
        if records.is_empty() {
            unknown.push(format!("{name}: its arguments are generic or named, and no target here uses it"));
        }
        for Record { call, work, .. } in records {
            let job = Job { name: name.clone(), ..Job::new(call.clone(), *work, isa, pool) };
            match jobs.iter_mut().find(|known| known.same_as(&job)) {
                _ if call.is_tiny() || work.a.size() == 0 => {
                    settled.push(format!("{name}: up to {TINY_ELEMENTS} elements move in straight-line code"));
                }
                _ if !call.is_tunable() => settled.push(format!("{name}: its arguments turn the search off")),
                None => jobs.push(job),
                Some(known) => {
                    if !known.name.ends_with(&name) {
                        known.name += &format!(", {name}");
                    }
                    let limits = [&known.call, call].map(|call| call.search.max_implementations.cast_unsigned());
                    known.call.search.max_implementations = limits[0].max(limits[1]).cast_signed();
                }
            }
        }
    }
    for file in sources::files(&folder) {
        let compiled = sites.iter().map(|site| &site.location).filter(|it| it.file == file).map(|it| it.line);
        for lines in sources::calls(&file).iter().filter(|lines| !compiled.clone().any(|line| lines.contains(&line))) {
            let reason = "it was not compiled; if a feature guards it, pass `--features`";
            unknown.push(format!("{}: {reason}", name(&file, *lines.start())));
        }
    }
    settled.dedup();
    Calls { package, jobs, settled, unknown }
}

/// Builds `packages` into `target` with Cargo's `arguments`, and lists their calls.
pub fn discover<'w>(
    workspace: &Workspace,
    packages: &[&'w Package],
    target: &Path,
    arguments: &[String],
) -> Result<Discovery<'w>> {
    let isa = ttc_runtime::Cpu::current()?.isa();
    fs::create_dir_all(target)?;
    // Another tuner's build would replace the artifacts while they are read.
    let lock = File::create(target.join("lock"))?;
    lock.lock()?;
    // A folder with a new name makes Cargo expand every call again.
    let records = tempfile::tempdir_in(target)?;
    let selection = packages.iter().map(|package| format!("--package={}", package.id));
    let (arguments, variable) = (selection.chain(arguments.to_vec()).collect_vec(), records.path().as_os_str());
    let artifacts = cargo::build(&workspace.root, target, &arguments, &[(record::VARIABLE, variable)])?;

    let mut embedded = Vec::new();
    if read_sites(records.path(), &[])?.iter().any(|site| site.records.is_empty()) {
        let own = artifacts.iter().filter(|artifact| packages.iter().any(|package| package.id == artifact.package_id));
        for file in own.flat_map(|artifact| &artifact.files).filter(|file| file.is_file()) {
            embedded.extend(record::find(&fs::read(file)?));
        }
    }
    let sites = read_sites(records.path(), &embedded)?;
    let compiler = Compiler::from_build(&artifacts, &workspace.root, target);
    let pool = compiler.as_ref().map_or(1, |compiler| compiler.pool);
    let calls = packages.iter().map(|package| calls(package, &workspace.root, &sites, isa, pool)).collect();
    Ok(Discovery { compiler, calls })
}
