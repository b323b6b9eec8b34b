//! The plain numbers and ISO dates that fill large files.

/// A one in each byte of a word.
const ONES: u64 = u64::MAX / 255;

/// What a cell holds. The values are those of `reading/numbers.py`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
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

pub fn number(field: &[u8]) -> Option<(f64, Kind)> {
    let (value, kind, length) = leading_number(field, 0)?;
    (length == field.len()).then_some((value, kind))
}

/// The finite number that `text` starts with, correctly rounded, and its length.
///
/// The decimal mark is a point, or a comma that is not the delimiter. `007` may be a code.
#[inline(always)]
pub fn leading_number(text: &[u8], delimiter: u8) -> Option<(f64, Kind, usize)> {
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
    } else if plain && whole + decimals <= 19 && mantissa > 0 {
        quotient(mantissa, decimals)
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

/// `mantissa / 10^decimals`, correctly rounded, for a positive mantissa and up to 19 decimals.
#[inline(always)]
fn quotient(mantissa: u64, decimals: usize) -> f64 {
    const FIVES: [u64; 20] = {
        let (mut fives, mut k) = ([1; 20], 1);
        while k < 20 {
            (fives[k], k) = (5 * fives[k - 1], k + 1);
        }
        fives
    };
    // The whole quotient has 62 or 63 bits, and its last one records whether anything remained.
    // Converting it is then the only rounding; the powers of two are exact.
    let (up, down) = (mantissa.leading_zeros(), FIVES[decimals].leading_zeros());
    let (above, below) = (u128::from(mantissa << up) << 62, u128::from(FIVES[decimals] << down));
    let whole = above / below;
    let marked = whole as i64 | i64::from(whole * below != above);
    marked as f64 * f64::from_bits(u64::from(1023 + down - up - 62 - decimals as u32) << 52)
}

/// `2020-03-01`, with or without a time in whole minutes or seconds, local or in UTC.
#[inline(always)]
pub fn stamp(field: &[u8]) -> Option<(f64, Kind)> {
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
    use crate::numeric::random::Stream;

    #[test]
    fn digits_of_every_length_and_ties_are_rounded_as_the_standard_parser_does() {
        let mut random = Stream::new(1, 0);
        let check = |text: &str| {
            let (value, _, length) =
                leading_number(format!("{text},12345678").as_bytes(), b',').unwrap();
            assert_eq!((value, length), (text.parse().unwrap(), text.len()), "{text}");
            assert_eq!(number(text.as_bytes()).unwrap().0, value);
        };
        for _ in 0..200_000 {
            let (whole, decimals) = (random.index(21), random.index(21));
            let mut digits = |count, least| -> String {
                (0..count)
                    .map(|_| char::from(b'0' + (least + random.index(10 - least)) as u8))
                    .collect()
            };
            let whole = if whole == 0 { "0".into() } else { digits(1, 1) + &digits(whole - 1, 0) };
            check(&format!("{whole}.{}", digits(decimals, 0)));
            // Halfway between two doubles, and just either side of it.
            let even = (1 << 52) + random.index(1 << 52);
            ["5", "500", "499", "501"].iter().for_each(|rest| check(&format!("{even}.{rest}")));
        }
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
