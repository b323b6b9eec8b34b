//! Splitting delimited text into cells.
//!
//! Only what fills large files is understood here: plain numbers and ISO dates. Any other cell is
//! handed back as text, each distinct text once, for slower and more general rules to look at.

use std::collections::HashMap;

use faer::MatMut;
use faer::reborrow::ReborrowMut;
use memchr::memchr;

use crate::Result;
use crate::numeric::dense::column_mut;
use crate::numeric::products::row_blocks;
use crate::numeric::{simd, threads};

/// The cells that one task reads.
const BLOCK_CELLS: usize = 1 << 15;

/// The bytes in which one task looks for rows.
const PIECE_BYTES: usize = 1 << 20;

/// A one in each byte of a word.
const ONES: u64 = u64::MAX / 255;

/// What a cell holds. The values are those of `reading/numbers.py`.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Word = -4,
    Empty = 0,
    /// A date, as microseconds since 1970.
    Stamp,
    Whole,
    Point,
    Comma,
    /// Like `1.234`, where the mark may also separate thousands.
    PointOrGroup,
    CommaOrGroup,
}

/// Where the rows of UTF-8 text of less than 2 GiB are. Any line ends are accepted.
pub struct Rows<'a> {
    text: &'a [u8],
    delimiter: u8,
    starts: Vec<u32>,
    /// The number of cells in each row.
    pub widths: Vec<u32>,
}

/// A cell that is text: its row, its column and its bytes.
type Word<'a> = (usize, usize, &'a [u8]);

impl<'a> Rows<'a> {
    /// The first pass, which lets the caller check the size and allocate once.
    pub fn find(text: &'a [u8], delimiter: u8) -> Result<Self> {
        // Each piece is scanned on the guess that its first line end is not inside quotes. The
        // piece before shows whether that was so; if not, the piece is scanned again.
        let guessed =
            threads::map(threads::blocks(text.len(), PIECE_BYTES), text.len(), |piece| {
                let before = &text[piece.start.saturating_sub(1)..piece.end];
                let skip = if piece.start == 0 { 0 } else { memchr(b'\n', before).unwrap_or(0) };
                let mut rows = Self::empty(text, delimiter);
                let end = rows.scan(piece.start + skip, piece.end);
                Ok((piece.start + skip..piece.end, rows, end))
            })?;
        let (mut all, mut at) = (Self::empty(text, delimiter), 0);
        let expected = guessed.iter().map(|(_, rows, _)| rows.starts.len()).sum();
        all.starts.reserve(expected);
        all.widths.reserve(expected);
        for (piece, rows, end) in guessed {
            if piece.start == at {
                all.starts.extend(rows.starts);
                all.widths.extend(rows.widths);
                at = end;
            } else {
                at = all.scan(at, piece.end);
            }
            threads::checkpoint()?;
        }
        Ok(all)
    }

    fn empty(text: &'a [u8], delimiter: u8) -> Self {
        Self { text, delimiter, starts: Vec::new(), widths: Vec::new() }
    }

    /// Adds the rows that start from `at` and before `stop`, and returns where the next starts.
    fn scan(&mut self, mut at: usize, stop: usize) -> usize {
        while at < stop {
            let rest = &self.text[at..];
            let (mut length, mut width) = plain_start(rest, self.delimiter);
            if rest.get(length) == Some(&b'"') {
                (length, width) = (field(rest, self.delimiter).1, 1);
                while rest.get(length) == Some(&self.delimiter) {
                    length += 1 + field(&rest[length + 1..], self.delimiter).1;
                    width += 1;
                }
            }
            self.starts.push(at as u32);
            self.widths.push(width as u32);
            at += length + 1 + usize::from(rest[length..].starts_with(b"\r\n"));
        }
        at
    }

    /// Fills matrices as wide as the widest row, and returns the distinct texts, the empty one first.
    ///
    /// `codes`, which must start as zeros, gets each text's position. The number of a text is NaN.
    pub fn read(
        &self,
        numbers: MatMut<'_, f64>,
        kinds: MatMut<'_, i8>,
        mut codes: MatMut<'_, i32>,
    ) -> Result<Vec<String>> {
        let height = (BLOCK_CELLS / numbers.ncols().max(1)).max(32);
        let blocks = row_blocks(numbers, height).zip(row_blocks(kinds, height)).enumerate();
        let words = threads::map(blocks, 4 * self.text.len(), |(n, (numbers, kinds))| {
            Ok(self.read_block(n * height, numbers, kinds))
        })?;
        let (mut texts, mut known) = (vec![String::new()], HashMap::new());
        for block in words {
            for (row, column, word) in block {
                codes[(row, column)] = *known.entry(word).or_insert_with(|| {
                    texts.push(String::from_utf8_lossy(word).replace("\"\"", "\""));
                    texts.len() as i32 - 1
                });
            }
            threads::checkpoint()?;
        }
        Ok(texts)
    }

    fn read_block(
        &self,
        first: usize,
        mut numbers: MatMut<'_, f64>,
        mut kinds: MatMut<'_, i8>,
    ) -> Vec<Word<'a>> {
        let (height, width) = numbers.shape();
        let (mut words, mut date_lengths) = (Vec::new(), vec![0; width]);
        // Rows are gathered in the cache first: writing to many columns in turn stalls on memory.
        let mut block = vec![(f64::NAN, Kind::Empty); height * width];
        for (row, cells) in (first..).zip(block.chunks_mut(width)) {
            let mut at = self.starts[row] as usize;
            for (column, cell) in cells[..self.widths[row] as usize].iter_mut().enumerate() {
                let rest = &self.text[at..];
                // A date is mostly as long as the one above it.
                let length = date_lengths[column];
                if length > 0
                    && rest.get(length).is_some_and(|&byte| ends_field(byte, self.delimiter))
                    && let Some(found) = stamp(&rest[..length])
                {
                    (*cell, at) = (found, at + length + 1);
                    continue;
                }
                // Most cells are a bare number, whose end is found by reading it.
                if let Some((value, kind, length)) = leading_number(rest, self.delimiter)
                    && rest.get(length).is_some_and(|&byte| ends_field(byte, self.delimiter))
                {
                    (*cell, at) = ((value, kind), at + length + 1);
                    continue;
                }
                let (text, length) = field(rest, self.delimiter);
                let text = text.trim_ascii();
                if let Some(found) = stamp(text).or_else(|| number(text)) {
                    *cell = found;
                    date_lengths[column] = if found.1 == Kind::Stamp { length } else { 0 };
                } else if !text.is_empty() {
                    cell.1 = Kind::Word;
                    words.push((row, column, text));
                }
                at += length + 1;
            }
        }
        for column in 0..width {
            let numbers = column_mut(numbers.rb_mut(), column).iter_mut();
            let outputs = numbers.zip(kinds.rb_mut().col_mut(column).iter_mut());
            for ((number, kind), cell) in outputs.zip(block[column..].iter().step_by(width)) {
                (*number, *kind) = (cell.0, cell.1 as i8);
            }
        }
        words
    }
}

/// Which kinds each column holds, as a bit for each, from that of a word up.
pub fn kinds_present(columns: Vec<&[i8]>) -> Result<Vec<usize>> {
    let work = columns.iter().map(|kinds| kinds.len()).sum();
    threads::map(columns, work, |kinds| {
        let bit = |&kind: &i8| 1_u32.wrapping_shl(kind.wrapping_sub(Kind::Word as i8) as u32);
        Ok(simd::vectorized(
            #[inline(always)]
            || kinds.iter().map(bit).fold(0, |all, bit| all | bit) as usize,
        ))
    })
}

/// The bytes before the first line end or quote, and the fields that begin in them.
fn plain_start(text: &[u8], delimiter: u8) -> (usize, usize) {
    let ((chunks, tail), mut width) = (text.as_chunks::<8>(), 1);
    for (n, &chunk) in chunks.iter().enumerate() {
        let equal = |byte| equal_bytes(chunk, byte);
        let ends = equal(b'\n') | equal(b'\r') | equal(b'"');
        let delimiters = equal(delimiter) & (ends ^ ends.wrapping_sub(1));
        width += ((delimiters >> 7).wrapping_mul(ONES) >> 56) as usize;
        if ends != 0 {
            return (8 * n + ends.trailing_zeros() as usize / 8, width);
        }
    }
    let plain = tail.iter().take_while(|byte| !b"\n\r\"".contains(byte));
    let length = 8 * chunks.len() + plain.clone().count();
    (length, width + plain.filter(|&&byte| byte == delimiter).count())
}

/// The highest bit of each of eight bytes that equals `byte`.
#[inline(always)]
fn equal_bytes(eight: [u8; 8], byte: u8) -> u64 {
    let (difference, low) = (u64::from_le_bytes(eight) ^ (ONES * u64::from(byte)), ONES * 0x7F);
    !(((difference & low) + low) | difference | low)
}

fn ends_field(byte: u8, delimiter: u8) -> bool {
    byte == delimiter || byte == b'\n' || byte == b'\r'
}

/// The field at the start of `text`, and the bytes that it takes up.
#[inline(always)]
fn field(text: &[u8], delimiter: u8) -> (&[u8], usize) {
    if let [b'"' | b' ', ..] = text
        && let Some(found) = quoted(text, delimiter)
    {
        return found;
    }
    let (chunks, tail) = text.as_chunks::<8>();
    for (n, &chunk) in chunks.iter().enumerate() {
        let equal = |byte| equal_bytes(chunk, byte);
        let ends = equal(delimiter) | equal(b'\n') | equal(b'\r');
        if ends != 0 {
            let length = 8 * n + ends.trailing_zeros() as usize / 8;
            return (&text[..length], length);
        }
    }
    let length = 8 * chunks.len() + tail.iter().take_while(|&&b| !ends_field(b, delimiter)).count();
    (&text[..length], length)
}

/// As [`field`], if the whole of it is in quotes. A stray quote is thus an ordinary character.
fn quoted(text: &[u8], delimiter: u8) -> Option<(&[u8], usize)> {
    let skip_spaces = |at: usize| at + text[at..].iter().take_while(|&&byte| byte == b' ').count();
    let open = skip_spaces(0);
    if text.get(open) != Some(&b'"') {
        return None;
    }
    let mut close = open + 1;
    loop {
        close += text[close..].iter().position(|&byte| byte == b'"')?;
        if text.get(close + 1) != Some(&b'"') {
            break;
        }
        close += 2;
    }
    let end = skip_spaces(close + 1);
    let complete = text.get(end).is_none_or(|&byte| ends_field(byte, delimiter));
    complete.then(|| (&text[open + 1..close], end))
}

/// Appends the leading digits of `text` to `value`, and returns their count.
#[inline(always)]
fn digits(text: &[u8], value: &mut u64) -> usize {
    const SCALES: [u64; 9] =
        [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    let mut count = 0;
    // Up to eight at a time, with no branch on how many: the digits are moved to the end of a word,
    // and joined in twos, fours and eights.
    while let Some(&eight) = text[count..].first_chunk() {
        let word = u64::from_le_bytes(eight) ^ (ONES * 0x30);
        let others = (word | word.wrapping_add(ONES * 6)) & (ONES * 0xF0);
        let found = others.trailing_zeros() / 8;
        let word = word.unbounded_shl(64 - 8 * found);
        let word = (word.wrapping_mul(10) + (word >> 8)) & 0x00FF_00FF_00FF_00FF;
        let word = (word.wrapping_mul(100) + (word >> 16)) & 0x0000_FFFF_0000_FFFF;
        let word = (word & 0xFFFF) * 10_000 + (word >> 32);
        *value = value.wrapping_mul(SCALES[found as usize]).wrapping_add(word);
        count += found as usize;
        if found < 8 {
            return count;
        }
    }
    while let Some(digit @ b'0'..=b'9') = text.get(count) {
        *value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
        count += 1;
    }
    count
}

fn number(field: &[u8]) -> Option<(f64, Kind)> {
    let (value, kind, length) = leading_number(field, 0)?;
    (length == field.len()).then_some((value, kind))
}

/// The finite number that `text` starts with, correctly rounded, and its length.
///
/// The decimal mark is a point, or a comma that is not the delimiter. `007` may be a code.
#[inline(always)]
fn leading_number(text: &[u8], delimiter: u8) -> Option<(f64, Kind, usize)> {
    const POWERS: [f64; 16] =
        [1., 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let negative = text.first() == Some(&b'-');
    let text = &text[usize::from(negative)..];
    let mut mantissa = 0;
    let whole = digits(text, &mut mantissa);
    if whole == 0 || (whole > 1 && text[0] == b'0') {
        return None;
    }
    let mark = text.get(whole).filter(|&&byte| matches!(byte, b'.' | b',') && byte != delimiter);
    let decimals = if mark.is_some() { digits(&text[whole + 1..], &mut mantissa) } else { 0 };
    let mut length = whole + usize::from(mark.is_some()) + decimals;
    let plain = !matches!(text.get(length), Some(b'e' | b'E'));
    let value = if plain && whole + decimals < POWERS.len() {
        // Both numbers are exact, so their quotient is rounded only once.
        mantissa as i64 as f64 / POWERS[decimals]
    } else {
        if !plain {
            length += 1 + usize::from(matches!(text.get(length + 1), Some(b'+' | b'-')));
            length += digits(&text[length..], &mut 0);
        }
        let text = std::str::from_utf8(&text[..length]).ok()?;
        let parsed =
            if mark == Some(&b',') { text.replace(',', ".").parse() } else { text.parse() };
        parsed.ok().filter(|value: &f64| value.is_finite())?
    };
    let grouped = (decimals == 3) & (whole <= 3) & (text[0] != b'0') & plain;
    let kind = match (mark, grouped) {
        (None, _) => Kind::Whole,
        (Some(b'.'), false) => Kind::Point,
        (Some(b'.'), true) => Kind::PointOrGroup,
        (Some(_), false) => Kind::Comma,
        (Some(_), true) => Kind::CommaOrGroup,
    };
    Some((if negative { -value } else { value }, kind, length + usize::from(negative)))
}

/// `2020-03-01`, with or without a time in whole minutes or seconds, local or in UTC.
#[inline(always)]
fn stamp(field: &[u8]) -> Option<(f64, Kind)> {
    let field = field.strip_suffix(b"Z").or(field.strip_suffix(b"+00:00")).unwrap_or(field);
    // Laid over a template, every form is checked and read the same way.
    const TEMPLATE: [u8; 19] = *b"0000-00-00 00:00:00";
    let mut text = TEMPLATE;
    match field.len() {
        10 => text[..10].copy_from_slice(field),
        16 => text[..16].copy_from_slice(field),
        19 => text.copy_from_slice(field),
        _ => return None,
    }
    let offsets: [u8; 19] = std::array::from_fn(|at| text[at].wrapping_sub(TEMPLATE[at]));
    let fits = |at: usize| match TEMPLATE[at] {
        b'0' => offsets[at] <= 9,
        b' ' => matches!(text[at], b' ' | b'T'),
        _ => offsets[at] == 0,
    };
    if !(0..19).fold(true, |all, at| all & fits(at)) {
        return None;
    }
    let pair = |at: usize| i64::from(10 * offsets[at] + offsets[at + 1]);
    let (year, month, day) = (100 * pair(0) + pair(2), pair(5), pair(8));
    let (hour, minute, second) = (pair(11), pair(14), pair(17));
    let days = month_start(year, month) + day - 1;
    let exists = year > 0 && (1..=12).contains(&month) && day > 0;
    let valid = exists
        && (day <= 28 || days < month_start(year, month + 1))
        && hour < 24
        && minute.max(second) < 60;
    valid.then_some(((((days * 24 + hour) * 60 + minute) * 60 + second) as f64 * 1e6, Kind::Stamp))
}

/// Days from 1970 to the first of a month. Years are counted from March, to put leap days last.
fn month_start(year: i64, month: i64) -> i64 {
    let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 - 719_468
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_end_in_any_way_and_quotes_protect() {
        let rows = Rows::find(b"a, \"b,\n\"\"c\"\" \" \r\n\"a,1\r\r5\" disk,a,", b',').unwrap();
        assert_eq!(rows.widths, [2, 2, 1, 3]);
        let mut codes = [0; 12];
        let texts = rows.read(
            MatMut::from_row_major_slice_mut(&mut [0.; 12], 4, 3),
            MatMut::from_row_major_slice_mut(&mut [0; 12], 4, 3),
            MatMut::from_row_major_slice_mut(&mut codes, 4, 3),
        );
        assert_eq!(texts.unwrap(), ["", "a", "b,\n\"c\"", "\"a", "5\" disk"]);
        assert_eq!(codes, [1, 2, 0, 3, 0, 0, 0, 0, 0, 4, 1, 0]);
    }

    #[test]
    fn a_line_end_in_quotes_does_not_start_a_piece() {
        let text = b"1,\"a\nb,c,d\ne\"\r\n".repeat(PIECE_BYTES / 2);
        assert_eq!(Rows::find(&text, b',').unwrap().widths, vec![2; PIECE_BYTES / 2]);
    }

    #[test]
    fn numbers_equal_the_standard_parser() {
        for text in ["0.1", "-5.42784287951248", "0.30000000000000004", "1e-320", "7.", "1.5E+3"] {
            assert_eq!(number(text.as_bytes()).unwrap().0, text.parse::<f64>().unwrap());
        }
        assert_eq!(number(b"1,234"), Some((1.234, Kind::CommaOrGroup)));
        assert_eq!(number(b"0,234"), Some((0.234, Kind::Comma)));
        for text in ["", "-", "007", "1e", "1e999", "1.2.3", "inf", "1,234.5"] {
            assert_eq!(number(text.as_bytes()), None);
        }
    }

    #[test]
    fn only_real_days_are_stamps() {
        assert_eq!(stamp(b"2000-02-29T01:00:01Z").unwrap().0, 951_786_001e6);
        assert_eq!(stamp(b"1969-12-31").unwrap().0, -86_400e6);
        for text in ["1900-02-29", "2020-13-01", "2020-04-31", "2020-01-01 24:00", "2020-01-"] {
            assert_eq!(stamp(text.as_bytes()), None);
        }
    }
}
