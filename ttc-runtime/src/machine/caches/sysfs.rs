//! The first core's caches, as Linux lists them (`Documentation/ABI/testing/sysfs-devices-system-cpu`).

use super::Reported;
use arrayvec::ArrayString;
use std::fmt::Write;
use std::io::Read;

const MOST_CACHES: usize = 8;

/// What `parse` makes of one fact about the cache with this index.
fn fact<T>(index: usize, name: &str, parse: impl FnOnce(&str) -> Option<T>) -> Option<T> {
    let (mut path, mut text) = (ArrayString::<96>::new(), [0; 64]);
    write!(path, "/sys/devices/system/cpu/cpu0/cache/index{index}/{name}").ok()?;
    let len = std::fs::File::open(path.as_str()).ok()?.read(&mut text).ok()?;
    parse(std::str::from_utf8(&text[..len]).ok()?.trim_end())
}

/// The number of CPUs in a list such as `0-7,64-71`.
fn listed_cpus(list: &str) -> Option<usize> {
    let count = |range: &str| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        Some(last.parse::<usize>().ok()?.checked_sub(first.parse().ok()?)? + 1)
    };
    list.split(',').map(count).sum()
}

/// A cache whose size the firmware does not give is left out.
pub(super) fn caches() -> impl Iterator<Item = Reported> {
    let number = |index: usize, name: &str| fact(index, name, |text| text.parse::<usize>().ok());
    let levels = (0..MOST_CACHES).map_while(move |index| Some((index, number(index, "level")?)));
    levels.filter_map(move |(index, level)| {
        fact(index, "type", |kind| (kind != "Instruction").then_some(()))?;
        let bytes = fact(index, "size", |text| text.strip_suffix('K')?.parse::<usize>().ok()?.checked_mul(1 << 10))?;
        let (ways, line) = (number(index, "ways_of_associativity"), number(index, "coherency_line_size"));
        Some(Reported { level, bytes, ways, line, sharers: fact(index, "shared_cpu_list", listed_cpus) })
    })
}

#[cfg(target_arch = "x86_64")]
#[test]
fn linux_lists_the_private_caches_that_the_cpu_reports() {
    if std::path::Path::new("/sys/devices/system/cpu/cpu0/cache/index0/size").exists() {
        // The cores of one CPU may differ in their caches' sizes.
        let private = |cache: Reported| (cache.level <= 2).then_some((cache.level, cache.line, cache.bytes >= 8 << 10));
        let from_the_cpu = Vec::from_iter(super::cpuid::caches().filter_map(private));
        assert!(from_the_cpu.is_empty() || caches().filter_map(private).eq(from_the_cpu));
    }
}

#[test]
fn a_list_of_cpus_is_counted() {
    assert_eq!(["3", "0-7,64-71", "0,2-3", "", "5-"].map(listed_cpus), [Some(1), Some(16), Some(3), None, None]);
}
