//! git's packet lines: four hex digits of length, the length included, and then the data. `0000` is
//! a flush.

use std::io::{self, Read, Write};

const LARGEST_DATA: usize = 65516;

/// Gives `take` each packet up to the next flush.
pub fn read_until_flush(source: &mut impl Read, mut take: impl FnMut(&[u8])) -> io::Result<()> {
    let mut data = Vec::new();
    loop {
        let mut digits = [0; 4];
        source.read_exact(&mut digits)?;
        let length = str::from_utf8(&digits)
            .ok()
            .and_then(|digits| usize::from_str_radix(digits, 16).ok());
        match length {
            Some(0) => return Ok(()),
            Some(length @ 4..) => data.resize(length - 4, 0),
            _ => {
                return Err(io::Error::new(
                    io::ErrorKind::InvalidData,
                    "a packet has a bad length",
                ));
            }
        }
        source.read_exact(&mut data)?;
        take(&data);
    }
}

/// Writes each of `parts` in packets of its own, and then a flush, in one call.
pub fn write_and_flush(sink: &mut impl Write, parts: &[&[u8]]) -> io::Result<()> {
    let mut bytes = Vec::new();
    for data in parts.iter().flat_map(|part| part.chunks(LARGEST_DATA)) {
        write!(bytes, "{:04x}", data.len() + 4)?;
        bytes.extend_from_slice(data);
    }
    bytes.extend_from_slice(b"0000");
    sink.write_all(&bytes)?;
    sink.flush()
}
