//! The one way in for text: encodings, line ends and Fortran's numbers.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;
use nalgebra::{Matrix3, Vector3};

use crate::error::{Error, Result};

/// The largest file that is read. A large pseudopotential has a few megabytes.
const LARGEST_FILE: u64 = 256 << 20;

/// The text of a file, which may be gzipped, without a byte-order mark and with `\n` for every line end.
pub(crate) fn read(path: &Path) -> Result<String> {
    bytes_of(path).and_then(|bytes| from_bytes(&bytes)).map_err(|error| error.in_file(path))
}

/// The same for the content of a file.
pub(crate) fn from_bytes(bytes: &[u8]) -> Result<String> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return decode(bytes);
    }
    decode(&bounded(MultiGzDecoder::new(bytes), |error| {
        Error::new(format!("the gzipped file is cut short or damaged: {error}")).remedy("download or copy it again")
    })?)
}

fn bytes_of(path: &Path) -> Result<Vec<u8>> {
    if path.is_dir() {
        return Err(Error::new("this is a folder, not a file").remedy("name the file inside it"));
    }
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > LARGEST_FILE {
        return Err(too_large());
    }
    bounded(file, unreadable)
}

/// Neither a pipe nor a gzipped file states its length, so the reading is bounded too.
fn bounded(source: impl Read, failure: fn(io::Error) -> Error) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(LARGEST_FILE + 1).read_to_end(&mut bytes).map_err(failure)?;
    if bytes.len() as u64 > LARGEST_FILE { Err(too_large()) } else { Ok(bytes) }
}

fn too_large() -> Error {
    Error::new(format!("the file is larger than the limit of {} MB", LARGEST_FILE >> 20))
        .remedy("check that this is the file that you meant")
}

fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Error::new("there is no such file").remedy("check its name and its folder"),
        _ => Error::new(format!("the file cannot be read: {error}")).remedy("check its path and its permissions"),
    }
}

fn decode(bytes: &[u8]) -> Result<String> {
    // Without a mark, UTF-16 shows in the zero halves of its first two characters.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let body = &bytes[mark..];
    // Windows-1252 holds Latin-1, and gives every byte a meaning.
    let decoded = encoding
        .decode_without_bom_handling_and_without_replacement(body)
        .or_else(|| (encoding == UTF_8).then(|| WINDOWS_1252.decode_without_bom_handling(body).0));
    match decoded {
        Some(text) if !text.contains('\0') => Ok(plain_lines(&text)),
        _ => Err(Error::new("the file holds binary data, not text").remedy("save it as plain text in UTF-8")),
    }
}

/// `text` without a byte-order mark and with `\n` for every line end.
pub(crate) fn plain_lines(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}');
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() }
}

/// Whether a line opens or closes a block of code in Markdown.
pub(super) fn is_fence(line: &str) -> bool {
    line.trim_start().starts_with("```")
}

/// The `error` of reading `text`, or the likelier cause if that was copied with its Markdown fence.
pub(super) fn blame_fence(error: Error, text: &str) -> Error {
    text.lines().position(is_fence).map_or(error, |index| {
        Error::new("this is a Markdown fence, copied with the file")
            .remedy("remove the lines that start with ```")
            .at_line(index + 1, text)
    })
}

/// A finite number, also as Fortran writes it: `1.d-8`, or `1.0-100` with no letter at all.
pub(crate) fn number(word: &str) -> Option<f64> {
    let word = word.trim();
    // A number that is copied from a paper has a typeset minus sign.
    if word.contains(['−', '–']) {
        return number(&word.replace(['−', '–'], "-"));
    }
    word.parse().ok().or_else(|| fortran_number(word)).filter(|value: &f64| value.is_finite())
}

/// A finite number or a fraction such as `1/3`.
pub(crate) fn fraction(word: &str) -> Option<f64> {
    let (numerator, denominator) = word.split_once('/').unwrap_or((word, "1"));
    Some(number(numerator)? / number(denominator)?).filter(|value| value.is_finite())
}

/// A logical value as Fortran or Python writes it: `T`, `.true.` or `True`, and their opposites.
pub(super) fn logical(word: &str) -> Option<bool> {
    match word.trim_matches('.').to_ascii_lowercase().as_str() {
        "t" | "true" => Some(true),
        "f" | "false" => Some(false),
        _ => None,
    }
}

/// A logical value as Fortran reads it, by the first letter.
pub(super) fn logical_by_letter(word: &str) -> Option<bool> {
    logical(word.trim_start_matches('.').get(..1)?)
}

fn fortran_number(word: &str) -> Option<f64> {
    let (mantissa, exponent) = match word.split_once(['d', 'D', 'q', 'Q']) {
        Some(parts) => parts,
        // The point tells a number from a difference or a range, such as `1-3`.
        None => word.split_at(word.rfind(['+', '-']).filter(|&sign| word[..sign].contains('.'))?),
    };
    format!("{mantissa}e{exponent}").parse().ok()
}

/// Whether a comma stands between two digits.
pub(crate) fn has_decimal_comma(text: &str) -> bool {
    text.as_bytes().windows(3).any(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']))
}

/// The matrix and the shift of a symmetry operation or a Wyckoff position, such as `-y, x-y, 1/2+Z` or `x,2x,0`.
pub(crate) fn triplet(text: &str) -> Option<(Matrix3<f64>, Vector3<f64>)> {
    let text = text.to_lowercase().split_whitespace().collect::<String>().replace(['-', '−'], "+-");
    let rows: [&str; 3] = text.split(',').collect::<Vec<&str>>().try_into().ok()?;
    let (mut linear, mut shift) = (Matrix3::zeros(), Vector3::zeros());
    for (i, row) in rows.into_iter().enumerate() {
        for term in row.split('+').filter(|term| !term.is_empty()) {
            match ['x', 'y', 'z'].iter().position(|&axis| term.ends_with(axis)) {
                Some(j) => {
                    linear[(i, j)] += match term[..term.len() - 1].trim_end_matches('*') {
                        "" => 1.0,
                        "-" => -1.0,
                        factor => f64::from(factor.parse::<i8>().ok()?),
                    }
                }
                None => shift[i] += fraction(term)?,
            }
        }
    }
    Some((linear, shift))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let (saved, text) = ("a = 5 Å\r\nb\rc", "a = 5 Å\nb\nc");
        let marked = format!("\u{feff}{saved}");
        for form in [saved, &marked] {
            let little: Vec<u8> = form.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = form.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [form.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).unwrap(), text);
            }
        }
        assert_eq!(decode(b"a = 5 \xc5\r\nb\rc").unwrap(), text);
    }

    #[test]
    fn what_is_no_text_is_refused_with_the_reason() {
        let folder = tempfile::tempdir().unwrap();
        let message = |name: &str| read(&folder.path().join(name)).unwrap_err().to_string();
        std::fs::write(folder.path().join("binary"), b"\x7fELF\x02\0\0\0").unwrap();
        File::create(folder.path().join("large")).unwrap().set_len(LARGEST_FILE + 1).unwrap();
        assert!(message("binary").contains("binary data"));
        assert!(message("large").contains("limit of 256 MB"));
        assert!(message("absent").contains("no such file") && message("absent").contains("absent"));
        assert!(message("").contains("folder"));
    }

    #[test]
    fn a_gzipped_file_is_unpacked() {
        let mut packed = Vec::new();
        flate2::read::GzEncoder::new(&b"a\r\nb"[..], Default::default()).read_to_end(&mut packed).unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, &packed).unwrap();
        assert_eq!(read(file.path()).unwrap(), "a\nb");
        std::fs::write(&file, &packed[..packed.len() - 5]).unwrap();
        assert!(read(file.path()).unwrap_err().to_string().contains("cut short"));
    }

    #[test]
    fn numbers_are_read_as_fortran_writes_them() {
        let forms = [("1.d-8", 1e-8), ("-2.5D+01", -25.0), ("1.0-100", 1e-100), ("-.5+101", -0.5e101), (" +3 ", 3.0)];
        for (word, value) in forms.into_iter().chain([("−2.5e−1", -0.25)]) {
            assert_eq!(number(word), Some(value), "{word}");
        }
        for word in ["", "-", "nan", "inf", "1e999", "1d999", "1,5", "1-3", "1.0-", "d5", "1.0e5-3", "*****", "é-1"] {
            assert_eq!(number(word), None, "{word}");
        }
    }
}
