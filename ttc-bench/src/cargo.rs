//! Runs Cargo: lists a workspace's packages, and builds in a folder of the tuner's own.

use crate::progress::with_heartbeat;
use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use serde_json::Value;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use ttc_plan::tuning::{FILE_NAME, PATH_VARIABLE};

/// The packages whose code runs in a candidate. The rest is built only to be looked at.
const OPTIMISED: [&str; 4] = ["ttc-transpose", "ttc-runtime", "ttc-plan", "rayon-core"];

/// A member of the workspace.
pub struct Package {
    pub id: String,
    pub name: String,
    pub folder: PathBuf,
    /// Its features that turn the tuner on, and nothing else.
    pub tuner_features: Vec<String>,
    pub has_features: bool,
}

impl Package {
    pub fn tuning_path(&self) -> PathBuf {
        tuning_path(&self.folder)
    }
}

/// The file that the macro reads for the package in `folder`.
pub fn tuning_path(folder: &Path) -> PathBuf {
    let variable = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    // The build script's own file is scratch, though Cargo passes its name on to a bench target.
    let own = |path: &PathBuf| variable("OUT_DIR").is_some_and(|out| path.starts_with(out));
    folder.join(variable(PATH_VARIABLE).filter(|path| !own(path)).unwrap_or(FILE_NAME.into()))
}

pub struct Workspace {
    pub root: PathBuf,
    pub target: PathBuf,
    pub packages: Vec<Package>,
}

/// Cargo, without what an enclosing build has told this process about itself.
fn cargo(subcommand: &str, folder: &Path) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    let inherited = ["CARGO_FEATURE_", "CARGO_CFG_", "RUSTC_WORKSPACE_WRAPPER", PATH_VARIABLE];
    for (name, _) in std::env::vars_os() {
        if inherited.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            command.env_remove(name);
        }
    }
    // A build script is told the linker under a name that Cargo itself does not read.
    if let (Some(linker), Ok(target)) = (std::env::var_os("RUSTC_LINKER"), std::env::var("TARGET")) {
        command.env(format!("CARGO_TARGET_{}_LINKER", target.to_uppercase().replace(['-', '.'], "_")), linker);
    }
    command.arg(subcommand).current_dir(folder).stdin(Stdio::null()).stderr(Stdio::inherit());
    command
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn folder_of(package: &Value) -> PathBuf {
    Path::new(&text(&package["manifest_path"])).parent().map(Into::into).unwrap_or_default()
}

impl Workspace {
    /// The workspace of the package in `folder`.
    pub fn around(folder: &Path) -> Result<Self> {
        let output = cargo("metadata", folder).args(["--no-deps", "--offline", "--format-version=1"]).output();
        let output = output.context("cannot run cargo")?;
        ensure!(output.status.success(), "`cargo metadata` failed in {}", folder.display());
        let metadata: Value = serde_json::from_slice(&output.stdout)?;
        let package = |package: &Value| {
            let features = package["features"].as_object().into_iter().flatten();
            let tuning =
                features.filter(|(_, enables)| matches!(items(enables), [only] if text(only).ends_with("ttc-bench")));
            Package {
                id: text(&package["id"]),
                name: text(&package["name"]),
                folder: folder_of(package),
                has_features: package["features"].as_object().is_some_and(|features| !features.is_empty()),
                tuner_features: tuning.map(|(name, _)| name.clone()).collect(),
            }
        };
        Ok(Self {
            root: text(&metadata["workspace_root"]).into(),
            target: text(&metadata["target_directory"]).into(),
            packages: items(&metadata["packages"]).iter().map(package).collect(),
        })
    }
}

/// Makes an empty package in `folder`, a workspace of its own, with one dependency.
pub fn write_wrapper(folder: &Path, dependency: &str) -> std::io::Result<()> {
    let package = "[package]\nname = \"ttc-candidates\"\nedition = \"2021\"\n[lib]\npath = \"lib.rs\"\n[workspace]";
    std::fs::create_dir_all(folder)?;
    std::fs::write(folder.join("Cargo.toml"), format!("{package}\n[dependencies]\n{dependency}\n"))?;
    std::fs::write(folder.join("lib.rs"), "")
}

/// One compiled target.
pub struct Artifact {
    /// Its package's folder.
    pub folder: PathBuf,
    pub name: String,
    pub features: Vec<String>,
    pub files: Vec<PathBuf>,
}

/// What one run of Cargo built.
pub struct Built {
    pub artifacts: Vec<Artifact>,
    /// For each run of a build script, its output folder and the variables that it set.
    pub scripts: Vec<(PathBuf, Vec<(String, String)>)>,
}

/// Builds the package in `folder` into `target`, with `variables` set.
pub fn build(folder: &Path, target: &Path, arguments: &[String], variables: &[(&str, &OsStr)]) -> Result<Built> {
    let mut command = cargo("build", folder);
    command.args(["--quiet", "--message-format=json", "--profile=ttc"]).args(arguments).envs(variables.iter().copied());
    command.env("CARGO_TARGET_DIR", target).env("CARGO_BUILD_BUILD_DIR", target);
    let profile =
        ["inherits=\"release\"", "opt-level=0", "lto=false", "debug=false", "strip=false", "panic=\"unwind\""];
    let optimised = OPTIMISED.iter().map(|package| format!("package.{package}.opt-level=3"));
    for setting in profile.into_iter().map(String::from).chain(optimised) {
        command.arg("--config").arg(format!("profile.ttc.{setting}"));
    }
    let output = with_heartbeat("building", || command.output()).context("cannot run cargo")?;
    let messages = String::from_utf8_lossy(&output.stdout);
    let messages = messages.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok()).collect_vec();
    let mut errors =
        messages.iter().filter(|it| it["message"]["level"] == "error").map(|it| text(&it["message"]["rendered"]));
    ensure!(output.status.success(), "the package in {} does not build\n{}", folder.display(), errors.join(""));
    let artifact = |message: &Value| Artifact {
        folder: folder_of(message),
        name: text(&message["target"]["name"]),
        features: items(&message["features"]).iter().map(text).collect(),
        files: items(&message["filenames"]).iter().map(|file| text(file).into()).collect(),
    };
    let script = |message: &Value| {
        let variables = items(&message["env"]).iter().map(|pair| (text(&pair[0]), text(&pair[1])));
        (text(&message["out_dir"]).into(), variables.collect())
    };
    let of = |reason: &'static str| messages.iter().filter(move |message| message["reason"] == reason);
    Ok(Built {
        artifacts: of("compiler-artifact").map(artifact).collect(),
        scripts: of("build-script-executed").map(script).collect(),
    })
}
