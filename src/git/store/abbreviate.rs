//! The short hash, at the length that git would choose.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use gix_hash::ObjectId;

use super::objects;
use super::repo::Repo;
use crate::git::error::Result;
use crate::sys::{bytes_of, path_of};

const MOST_DIRECTORIES: usize = 64;

pub fn short_hash(repo: &Repo, id: ObjectId) -> Result<String> {
    let mut hex = id.to_string();
    let directories = with_alternates(repo)?;
    for directory in &directories {
        // A new pack changes the count, and a new loose object can share the prefix.
        repo.context.inputs.note(&directory.join("pack"));
        repo.context.inputs.note(&directory.join(&hex[..2]));
    }
    let mut digits =
        match repo.config.get("core.abbrev").filter(|entry| !entry.text().eq_ignore_ascii_case(b"auto")) {
            Some(entry) => match entry.integer() {
                Ok(digits @ 4..) => digits as usize,
                Err(_) if !entry.boolean()? => hex.len(),
                _ => return Err(entry.invalid()),
            },
            // Among 2^n objects, a first collision is expected at 2n bits, which is n/2 digits.
            None => {
                let count: u64 =
                    directories.iter().map(|directory| packed_objects(&directory.join("pack"))).sum();
                (count.max(1).ilog2() as usize + 1).div_ceil(2).max(7)
            }
        };
    while digits < hex.len() && repo.objects()?.is_ambiguous(id, digits) {
        digits += 1;
    }
    hex.truncate(digits);
    Ok(hex)
}

fn with_alternates(repo: &Repo) -> Result<Vec<PathBuf>> {
    let mut all = objects::directories(repo.location);
    let mut next = 0;
    while let Some(directory) = all.get(next).filter(|_| next < MOST_DIRECTORIES).cloned() {
        let listed = repo.context.read(&directory.join("info/alternates"))?.unwrap_or_default();
        for line in listed.lines().filter(|line| !line.is_empty() && !line.starts_with(b"#")) {
            all.extend(directory.join(path_of(line)).canonicalize().ok().filter(|path| !all.contains(path)));
        }
        next += 1;
    }
    Ok(all)
}

fn packed_objects(folder: &Path) -> u64 {
    let (shared_count, covered) = multi_pack_index(&folder.join("multi-pack-index")).unwrap_or_default();
    let is_counted = |path: &PathBuf| {
        let name = bytes_of(path.file_name().unwrap_or_default().as_ref());
        name.ends_with(b".idx")
            && !covered.split_str("\0").any(|other| other == name)
            && path.with_extension("pack").exists()
    };
    let count = |path: PathBuf| {
        let file = File::open(path).ok()?;
        // Version 1 starts with its fan-out table, and later ones with eight bytes of header.
        last_of_fan_out(&file, if read_at(&file, 0)? == *b"\xfftOc" { 8 } else { 0 })
    };
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    shared_count + paths.filter(is_counted).filter_map(count).sum::<u64>()
}

/// The number of distinct objects in the packs that it covers, and those packs' names.
fn multi_pack_index(path: &Path) -> Option<(u64, Vec<u8>)> {
    let file = File::open(path).ok()?;
    let [.., chunks] = read_at::<7>(&file, 0)?;
    let start = |number: u64| read_at(&file, 12 + 12 * number + 4).map(u64::from_be_bytes);
    let chunk = |id: &[u8; 4]| {
        (0..chunks.into()).find(|number| read_at(&file, 12 + 12 * number).as_ref() == Some(id))
    };
    let names = chunk(b"PNAM")?;
    let mut covered = vec![0; start(names + 1)?.checked_sub(start(names)?)?.min(1 << 24) as usize];
    file.read_exact_at(&mut covered, start(names)?).ok()?;
    Some((last_of_fan_out(&file, start(chunk(b"OIDF")?)?)?, covered))
}

fn last_of_fan_out(file: &File, table: u64) -> Option<u64> {
    read_at(file, table.checked_add(255 * 4)?).map(|bytes| u32::from_be_bytes(bytes).into())
}

fn read_at<const N: usize>(file: &File, offset: u64) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact_at(&mut bytes, offset).ok().map(|()| bytes)
}
