//! Finds call sites, by building every target while the macro records what it expands.

use crate::cargo;
use crate::compiler::Compiler;
use crate::job::Job;
use crate::sources;
use anyhow::Result;
use itertools::Itertools;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use ttc_plan::Isa;
use ttc_plan::record::{self, Location, Record};
use ttc_plan::sizes::TINY_ELEMENTS;

/// What one package calls.
pub struct Calls {
    /// Whether the compiler supplies some call's arguments, so that other packages can add instantiations.
    pub generic: bool,
    pub jobs: Vec<Job>,
    /// The call sites that have nothing to tune, and why.
    pub settled: Vec<String>,
    /// The call sites whose arguments could not be found out, and why.
    pub unknown: Vec<String>,
}

pub struct Discovery {
    /// `None` if nothing uses `ttc-transpose`.
    pub compiler: Option<Compiler>,
    /// For each package that was asked for.
    pub calls: Vec<Calls>,
}

/// One expansion of the macro, and its instantiations.
struct Site {
    location: Location,
    records: Vec<Record>,
    /// Whether the macro could read its arguments.
    literal: bool,
}

pub fn canonical(path: &Path) -> PathBuf {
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
        let literal = !records.is_empty();
        records.extend(embedded.iter().filter(|record| Some(record.site) == number).cloned());
        sites.push(Site {
            location: Location { package: canonical(&package), file: canonical(&file), line },
            records,
            literal,
        });
    }
    sites.sort_by_cached_key(|site| (site.location.clone(), format!("{:?}", site.records)));
    Ok(sites)
}

fn calls(folder: &Path, root: &Path, sites: &[Site], isa: Isa, pool: usize) -> Calls {
    let (folder, root) = (canonical(folder), canonical(root));
    let name = |file: &Path, line: usize| format!("{}:{line}", file.strip_prefix(&root).unwrap_or(file).display());
    let (mut jobs, mut settled, mut unknown) = (Vec::<Job>::new(), Vec::new(), Vec::new());
    let own = || sites.iter().filter(|site| site.location.package == folder);
    for Site { location, records, .. } in own() {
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
            let reason = "it was not compiled; if a feature guards it, name that after the `--`: `cargo bench --bench tune -- --features NAME`";
            unknown.push(format!("{}: {reason}", name(&file, *lines.start())));
        }
    }
    settled.dedup();
    Calls { generic: own().any(|site| !site.literal), jobs, settled, unknown }
}

/// Runs `cargo build` in `root` with `arguments`, into `target`, and lists the calls of the packages in
/// `folders`. Their instantiations are looked for in the packages in `users`.
pub fn discover(
    root: &Path,
    arguments: &[String],
    target: &Path,
    folders: &[&Path],
    users: &[&Path],
) -> Result<Discovery> {
    let isa = ttc_runtime::Cpu::current()?.isa();
    fs::create_dir_all(target)?;
    // Another tuner's build would replace the artifacts while they are read.
    let lock = File::create(target.join("lock"))?;
    lock.lock()?;
    // A folder with a new name makes Cargo expand every call again.
    let records = tempfile::tempdir_in(target)?;
    let built = cargo::build(root, target, arguments, &[(record::VARIABLE, records.path().as_os_str())])?;

    let mut embedded = Vec::new();
    if read_sites(records.path(), &[])?.iter().any(|site| site.records.is_empty()) {
        let users = users.iter().map(|folder| canonical(folder)).collect_vec();
        let own = built.artifacts.iter().filter(|artifact| users.contains(&canonical(&artifact.folder)));
        for file in own.flat_map(|artifact| &artifact.files).filter(|file| file.is_file()) {
            embedded.extend(record::find(&fs::read(file)?));
        }
    }
    let sites = read_sites(records.path(), &embedded)?;
    let compiler = Compiler::from_build(&built, root, target);
    let pool = compiler.as_ref().map_or(1, |compiler| compiler.pool);
    let calls = folders.iter().map(|folder| calls(folder, root, &sites, isa, pool)).collect();
    Ok(Discovery { compiler, calls })
}
