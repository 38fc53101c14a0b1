//! Changes a tuning file without losing anything.

use anyhow::{Context, Result, ensure};
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::time::SystemTime;
use ttc_plan::tuning::{MAX_FILE_BYTES, TuningFile};

/// Refuses a read-only file. Replacing it would succeed, since that needs only its folder.
pub fn check_writable(path: &Path) -> Result<()> {
    let read_only = fs::metadata(path).is_ok_and(|file| file.permissions().readonly());
    ensure!(!read_only, "{} is read-only; make it writable to tune into it", path.display());
    Ok(())
}

/// Reads, changes and replaces the file, all under a lock. One that cannot be read is left alone.
pub fn update(path: &Path, change: impl FnOnce(&mut TuningFile)) -> Result<()> {
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().context("a tuning file needs a folder")?;
    let manifest = folder.join("Cargo.toml");
    // The file is replaced, so its folder carries the lock. Windows cannot open a folder.
    let lock = File::open(folder).or_else(|_| File::create(path.with_extension("lock")));
    let lock = lock.with_context(|| format!("cannot open {}", folder.display()))?;
    lock.lock()?;

    let (old, existed) = (TuningFile::load(&path)?, path.exists());
    let mut new = old.clone();
    change(&mut new);
    if new == old {
        return Ok(());
    }
    check_writable(&path)?;
    let (text, temporary) = (new.to_string(), path.with_extension("tmp"));
    ensure!(text.len() <= MAX_FILE_BYTES, "{} would grow too large; tune with `--prune`", path.display());
    let replace = || {
        let mut file = File::create(&temporary)?;
        file.write_all(text.as_bytes())?;
        if existed {
            file.set_permissions(fs::metadata(&path)?.permissions())?;
        }
        file.sync_all()?;
        fs::rename(&temporary, &path)
    };
    replace().with_context(|| format!("cannot write {}", path.display()))?;
    // While there was no file, expansions watched the manifest in its place.
    if !existed && manifest.exists() {
        let touched =
            File::options().append(true).open(&manifest).and_then(|file| file.set_modified(SystemTime::now()));
        touched.with_context(|| {
            format!("cannot touch {}; do so, or the next build ignores the tuning", manifest.display())
        })?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::Job;
    use ttc_plan::{Call, Dtype, Isa, Shape, Work};

    fn add(path: &Path, extent: usize) -> Result<()> {
        let job = Job::new(Call::new(Shape::dense(&[1, 0], &[extent, 50])), Work::plain(Dtype::F32), Isa::Avx2, 1);
        let entry = job.entry(job.candidates(Some(1))?.remove(0), 1.0);
        update(path, |file| file.insert(entry))
    }

    #[test]
    fn writers_at_once_keep_each_other_s_entries() {
        let folder = tempfile::tempdir().unwrap();
        let path = &folder.path().join("ttc-tuning.toml");
        std::thread::scope(|scope| {
            for writer in 1..=4 {
                scope.spawn(move || (0..10).for_each(|k| add(path, 100 * writer + k).unwrap()));
            }
        });
        assert_eq!(TuningFile::load(path).unwrap().entries().len(), 40);
    }

    #[cfg(unix)]
    #[test]
    fn a_file_keeps_its_mode_and_a_read_only_one_its_text() {
        use std::os::unix::fs::PermissionsExt;
        let folder = tempfile::tempdir().unwrap();
        let path = &folder.path().join("ttc-tuning.toml");
        add(path, 100).unwrap();
        for (mode, extent) in [(0o660, 101), (0o444, 102)] {
            fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
            assert_eq!(add(path, extent).is_err_and(|error| error.to_string().contains("read-only")), mode == 0o444);
            assert_eq!(fs::metadata(path).unwrap().permissions().mode() & 0o777, mode);
            assert_eq!(TuningFile::load(path).unwrap().entries().len(), 2);
        }
    }

    #[test]
    fn a_broken_file_is_not_overwritten() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("ttc-tuning.toml");
        fs::write(&path, "format = 9\n").unwrap();
        assert!(add(&path, 100).unwrap_err().to_string().contains("ttc-tuning.toml:1: format 9 is newer"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "format = 9\n");
    }
}
