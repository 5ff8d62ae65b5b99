//! Reals to and from text, and the formats of C's `printf`.

use std::ffi::{CString, c_char};

use super::{Table, new_decoded};
use crate::{Outcome, Thread, Value};

pub(super) const PRIMITIVES: Table = &[
    ("OsClass.formatShortest", |thread, args| thread.new_string(&shortest(thread.real(args[1])?))),
    ("OsClass.formatExponent", |thread, args| thread.new_string(&with_exponent(thread.real(args[1])?))),
    ("OsClass.formatFixed", format_fixed),
    ("OsClass.formatLikeC", format_like_c),
    ("OsClass.parseReal", |thread, args| Ok(Value::real(parse(&thread.text(args[1])?)))),
];

/// The least Real is 2 to the power of -1074, so no Real has more decimals than this that are not zero.
const MOST_DECIMALS: usize = 1074;

fn non_finite(x: f64) -> Option<String> {
    (!x.is_finite()).then(|| x.to_string().to_lowercase())
}

fn shortest(x: f64) -> String {
    non_finite(x).unwrap_or_else(|| match x.abs() {
        magnitude if magnitude != 0.0 && !(1e-6..1e21).contains(&magnitude) => format!("{x:e}"),
        magnitude if magnitude.fract() == 0.0 => format!("{x}.0"),
        _ => x.to_string(),
    })
}

/// As C's `%e`, whose exponent has a sign and at least two digits.
fn with_exponent(x: f64) -> String {
    let text = non_finite(x).unwrap_or_else(|| format!("{x:.6e}"));
    let Some((digits, exponent)) = text.split_once('e') else { return text };
    format!("{digits}e{:+03}", exponent.parse::<i32>().unwrap_or(0))
}

fn format_fixed(thread: &Thread, args: &[Value]) -> Outcome {
    let (x, decimals) = (thread.real(args[1])?, thread.int(args[2])?.max(0) as usize);
    if let Some(word) = non_finite(x) {
        return thread.new_string(&word);
    }
    let digits = format!("{x:.*}", decimals.min(MOST_DECIMALS));
    let length = digits.len() + decimals.saturating_sub(MOST_DECIMALS);
    thread.new_filled(thread.library_class("String"), length, digits.chars().chain(std::iter::repeat('0')))
}

/// The longest number at the start, after any white space. Infinity and NaN are read only if nothing follows them.
fn parse(text: &str) -> f64 {
    let text = text.trim_matches(|c| c <= ' ');
    let after_one = |at: usize, of: &[char]| at + usize::from(text[at..].starts_with(of));
    let after_digits = |at: usize| at + text[at..].bytes().take_while(u8::is_ascii_digit).count();
    let mantissa = after_digits(after_one(after_digits(after_one(0, &['+', '-'])), &['.']));
    let exponent = after_digits(after_one(after_one(mantissa, &['e', 'E']), &['+', '-']));
    [text.len(), exponent, mantissa].into_iter().find_map(|end| text[..end].parse().ok()).unwrap_or(0.0)
}

/// Whether `printf` may be given `format` with one argument: it has at most one conversion, by one of the `letters`.
fn takes_one(format: &str, letters: &str) -> bool {
    let mut rest = format;
    let rest = loop {
        let Some((_, after)) = rest.split_once('%') else { return true };
        let Some(after_escape) = after.strip_prefix('%') else { break after };
        rest = after_escape;
    };
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let rest = rest.trim_start_matches(['-', '+', ' ', '#', '0']);
    let (width, rest) = rest.split_at(digits(rest));
    let rest = rest.strip_prefix('.').unwrap_or(rest);
    let (precision, rest) = rest.split_at(digits(rest));
    let rest = rest.strip_prefix(|letter| letters.contains(letter));
    width.len().max(precision.len()) <= 6 && rest.is_some_and(|rest| !rest.replace("%%", "").contains('%'))
}

/// What `snprintf` writes, when given a buffer and its length by `print`.
fn printed(print: impl Fn(*mut c_char, usize) -> i32) -> Option<Vec<u8>> {
    let length = usize::try_from(print(std::ptr::null_mut(), 0)).ok()?;
    let mut bytes = vec![0u8; length + 1];
    print(bytes.as_mut_ptr().cast(), bytes.len());
    bytes.pop();
    Some(bytes)
}

fn format_like_c(thread: &Thread, args: &[Value]) -> Outcome {
    let (format, value) = (thread.text(args[1])?, args[2]);
    let checked = |letters| CString::new(format.as_str()).ok().filter(|_| takes_one(&format, letters));
    let bytes = if let Some(n) = value.as_int() {
        // SAFETY: `printed` passes a buffer of that length, and the format takes at most one int.
        checked("cdiouxX").and_then(|f| printed(|to, room| unsafe { libc::snprintf(to, room, f.as_ptr(), n) }))
    } else if let Some(x) = value.as_real() {
        // SAFETY: `printed` passes a buffer of that length, and the format takes at most one double.
        checked("aAeEfFgG").and_then(|f| printed(|to, room| unsafe { libc::snprintf(to, room, f.as_ptr(), x) }))
    } else {
        let both = checked("s").zip(CString::new(thread.text(value)?).ok());
        // SAFETY: `printed` passes a buffer of that length, and the format takes at most one C string.
        both.and_then(|(f, s)| printed(|to, room| unsafe { libc::snprintf(to, room, f.as_ptr(), s.as_ptr()) }))
    };
    bytes.map_or(Ok(Value::NIL), |bytes| new_decoded(thread, &bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shortest_is_plain_only_within_its_range() {
        let printed = [0.0, -0.0, 2.5, 1e-6, 9e-7, 1e20, 1e21, f64::NEG_INFINITY, f64::NAN].map(shortest);
        assert_eq!(
            printed,
            ["0.0", "-0.0", "2.5", "0.000001", "9e-7", "100000000000000000000.0", "1e21", "-inf", "nan"]
        );
    }

    #[test]
    fn exponents_look_like_those_of_c() {
        assert_eq!([2.5, -1e-300, f64::INFINITY].map(with_exponent), ["2.500000e+00", "-1.000000e-300", "inf"]);
    }

    #[test]
    fn parsing_takes_the_longest_number() {
        let parsed = [" -2.5e2x", "1e", "1-2", ".5.5", "3.€", "-", "", "-inf", "information"].map(parse);
        assert_eq!(parsed, [-250.0, 1.0, 1.0, 0.5, 3.0, 0.0, 0.0, f64::NEG_INFINITY, 0.0]);
    }

    #[test]
    fn a_format_may_take_only_the_one_argument() {
        assert!(["", "100%%", "%%%-08.3d%%"].iter().all(|format| takes_one(format, "d")));
        assert!(
            !["%", "%s", "%n", "%*d", "%2$d", "%d%d", "%d%%%", "%9999999d"].iter().any(|format| takes_one(format, "d"))
        );
    }
}
