//! What Linux has mapped into this process, from `/proc/self/maps`. A signal handler asks, so
//! nothing here allocates.

use std::ops::Range;

use rustix::fs::{Mode, OFlags};

/// How much of each line is kept. That is enough for every field but the path.
const FIELDS_LENGTH: usize = 128;

struct Mapping {
    addresses: Range<usize>,
    is_only_readable: bool,
    /// The device and inode. `None` for anonymous memory.
    file: Option<(u64, u64)>,
}

impl Mapping {
    /// Parses a line such as `7f00-7f10 r--s 00000000 fe:01 1234 /path`.
    fn parse(line: &[u8]) -> Option<Self> {
        let mut fields = line
            .split(|&byte| byte == b' ')
            .map_while(|field| str::from_utf8(field).ok());
        let addresses = fields.next()?;
        let access = fields.next()?;
        let _offset = fields.next()?;
        let device = fields.next()?;
        let inode = fields.next()?.parse::<u64>().ok()?;
        let hex = |digits| u64::from_str_radix(digits, 16).ok();
        let (start, end) = addresses.split_once('-')?;
        let (major, minor) = device.split_once(':')?;
        let device = hex(major)? << 32 | hex(minor)?;
        Some(Self {
            addresses: hex(start)? as usize..hex(end)? as usize,
            is_only_readable: access.starts_with("r--"),
            file: (inode != 0).then_some((device, inode)),
        })
    }
}

/// The first mapping that is wanted, if any.
fn find(is_wanted: impl Fn(&Mapping) -> bool) -> rustix::io::Result<Option<Mapping>> {
    let list = rustix::fs::open(c"/proc/self/maps", OFlags::CLOEXEC, Mode::empty())?;
    let mut chunk = [0; 2048];
    let mut line = [0; FIELDS_LENGTH];
    let mut length = 0;
    loop {
        let count = rustix::io::read(&list, &mut chunk)?;
        if count == 0 {
            return Ok(None);
        }
        for &byte in &chunk[..count] {
            if byte == b'\n' {
                if let Some(mapping) = Mapping::parse(&line[..length]).filter(&is_wanted) {
                    return Ok(Some(mapping));
                }
                length = 0;
            } else if length < FIELDS_LENGTH {
                line[length] = byte;
                length += 1;
            }
        }
    }
}

/// Whether `address` lies in a file of which no part is mapped for writing or running, as a
/// program's parts are.
pub fn is_in_mapped_data_file(address: usize) -> bool {
    let Ok(Some(Mapping {
        file: Some(file), ..
    })) = find(|mapping| mapping.addresses.contains(&address))
    else {
        return false;
    };
    matches!(
        find(|mapping| mapping.file == Some(file) && !mapping.is_only_readable),
        Ok(None)
    )
}
