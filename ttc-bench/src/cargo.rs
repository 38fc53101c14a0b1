//! Runs Cargo: lists a workspace's packages, and builds in a folder of the tuner's own.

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
    /// Its features that turn the tuner on.
    pub tuner_features: Vec<String>,
}

impl Package {
    pub fn tuning_path(&self) -> PathBuf {
        self.folder.join(FILE_NAME)
    }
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
    command.arg(subcommand).current_dir(folder).stdin(Stdio::null()).stderr(Stdio::inherit());
    command
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

impl Workspace {
    /// The workspace of the package in `folder`.
    pub fn around(folder: &Path) -> Result<Self> {
        let output = cargo("metadata", folder).args(["--no-deps", "--format-version=1"]).output();
        let output = output.context("cannot run cargo")?;
        ensure!(output.status.success(), "`cargo metadata` failed in {}", folder.display());
        let metadata: Value = serde_json::from_slice(&output.stdout)?;
        let package = |package: &Value| {
            let features = package["features"].as_object().into_iter().flatten();
            let tuning =
                features.filter(|(_, enables)| items(enables).iter().any(|it| text(it).ends_with("ttc-bench")));
            Package {
                id: text(&package["id"]),
                name: text(&package["name"]),
                folder: Path::new(&text(&package["manifest_path"])).parent().map(Into::into).unwrap_or_default(),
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

/// One compiled target.
pub struct Artifact {
    pub package_id: String,
    pub name: String,
    pub features: Vec<String>,
    pub files: Vec<PathBuf>,
}

/// Builds the package in `folder` into `target`, with `variables` set.
pub fn build(
    folder: &Path,
    target: &Path,
    arguments: &[String],
    variables: &[(&str, &OsStr)],
) -> Result<Vec<Artifact>> {
    let mut command = cargo("build", folder);
    command.args(["--quiet", "--message-format=json", "--profile=ttc"]).args(arguments).envs(variables.iter().copied());
    command.env("CARGO_TARGET_DIR", target).env("CARGO_BUILD_BUILD_DIR", target);
    let profile =
        ["inherits=\"release\"", "opt-level=0", "lto=false", "debug=false", "strip=false", "panic=\"unwind\""];
    let optimised = OPTIMISED.iter().map(|package| format!("package.{package}.opt-level=3"));
    for setting in profile.into_iter().map(String::from).chain(optimised) {
        command.arg("--config").arg(format!("profile.ttc.{setting}"));
    }
    let output = command.output().context("cannot run cargo")?;
    let messages = String::from_utf8_lossy(&output.stdout);
    let messages = messages.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok()).collect_vec();
    let mut errors =
        messages.iter().filter(|it| it["message"]["level"] == "error").map(|it| text(&it["message"]["rendered"]));
    ensure!(output.status.success(), "the package in {} does not build\n{}", folder.display(), errors.join(""));
    let artifact = |message: &Value| Artifact {
        package_id: text(&message["package_id"]),
        name: text(&message["target"]["name"]),
        features: items(&message["features"]).iter().map(text).collect(),
        files: items(&message["filenames"]).iter().map(|file| text(file).into()).collect(),
    };
    Ok(messages.iter().filter(|message| message["reason"] == "compiler-artifact").map(artifact).collect())
}
