//! The short hash, at the length that git would choose.

use gix_hash::ObjectId;

use super::objects::packed_objects;
use super::repo::Repo;
use crate::git::error::Result;

const FALLBACK_DEFAULT_ABBREV: usize = 7;

/// The shortest unambiguous start of `id` that git would print. Mirrors `repo_find_unique_abbrev`.
pub fn short_hash(repo: &Repo, id: ObjectId) -> Result<String> {
    let mut hex = id.to_string();
    for directory in repo.object_directories() {
        // A new pack changes the count, and a new loose object can share the prefix.
        repo.context.inputs.note(&directory.join("pack"));
        repo.context.inputs.note(&directory.join(&hex[..2]));
    }
    let mut digits = least_digits(repo)?;
    while digits < hex.len() && repo.objects()?.is_ambiguous(id, digits) {
        digits += 1;
    }
    hex.truncate(digits);
    Ok(hex)
}

fn least_digits(repo: &Repo) -> Result<usize> {
    let hash = repo.location.format.hash;
    if let Some(entry) = repo.config.get("core.abbrev")
        && !entry.text().eq_ignore_ascii_case(b"auto")
    {
        return match entry.integer() {
            Ok(digits @ 4..) => Ok(digits as usize),
            Err(_) if !entry.boolean()? => Ok(hash.len_in_hex()),
            _ => Err(entry.invalid()),
        };
    }
    let uses_multi_pack_index = repo.config.boolean("core.multipackindex", true)?;
    let mut count = 0;
    for directory in repo.object_directories() {
        count += packed_objects(directory, hash, uses_multi_pack_index);
    }
    // Among 2^n objects, a first collision is expected at 2n bits, which is n/2 digits.
    let bits = count.max(1).ilog2() as usize + 1;
    Ok(bits.div_ceil(2).max(FALLBACK_DEFAULT_ABBREV))
}
