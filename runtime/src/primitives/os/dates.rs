//! The local time zone, and dates as text, both from the C library.
//!
//! A date travels as an IntArray: year, month, day, hour, minute, second, 1 for summer time, and seconds behind UTC.

use std::cell::Cell;
use std::ffi::{CStr, CString};

use super::{Table, new_decoded};
use crate::{Outcome, Thread, Value};

pub(super) const PRIMITIVES: Table = &[
    ("OsClass.localOffset", |thread, args| Ok(Value::int(-local_time(thread, args[1])?.tm_gmtoff as i32))),
    ("OsClass.localIsDST", |thread, args| Ok(Value::bool(local_time(thread, args[1])?.tm_isdst > 0))),
    ("OsClass.localZoneName", local_zone_name),
    ("OsClass.formatDate", format_date),
    ("OsClass.parseDate", parse_date),
];

const FIELD_COUNT: usize = 8;

fn blank_time() -> libc::tm {
    // SAFETY: a `tm` holds only numbers and a pointer, which may be null.
    unsafe { std::mem::zeroed() }
}

/// A moment beyond the range of the C library counts as being in UTC.
fn local_time(thread: &Thread, seconds: Value) -> Outcome<libc::tm> {
    let (seconds, mut time) = (thread.long(seconds)?, blank_time());
    // SAFETY: both pointers are to locals of the right types.
    let known = !unsafe { libc::localtime_r(&seconds, &mut time) }.is_null();
    Ok(if known { time } else { blank_time() })
}

fn local_zone_name(thread: &Thread, args: &[Value]) -> Outcome {
    let zone = local_time(thread, args[1])?.tm_zone;
    // SAFETY: unless it is null, `localtime_r` has pointed it at a C string that the C library keeps.
    new_decoded(thread, if zone.is_null() { b"GMT" } else { unsafe { CStr::from_ptr(zone) }.to_bytes() })
}

fn fields(thread: &Thread, array: Value) -> Outcome<&[Cell<i32>]> {
    thread.element_range(array, Value::int(0), Value::int(FIELD_COUNT as i32))
}

fn to_time(fields: &[Cell<i32>]) -> libc::tm {
    let [year, month, tm_mday, tm_hour, tm_min, tm_sec, tm_isdst, behind] = std::array::from_fn(|i| fields[i].get());
    let (tm_year, tm_mon, tm_gmtoff) = (year.saturating_sub(1900), month.saturating_sub(1), -i64::from(behind));
    libc::tm { tm_year, tm_mon, tm_mday, tm_hour, tm_min, tm_sec, tm_isdst, tm_gmtoff, ..blank_time() }
}

fn to_fields(time: &libc::tm) -> [i32; FIELD_COUNT] {
    let (year, month) = (time.tm_year.saturating_add(1900), time.tm_mon.saturating_add(1));
    [year, month, time.tm_mday, time.tm_hour, time.tm_min, time.tm_sec, time.tm_isdst, -time.tm_gmtoff as i32]
}

fn format_date(thread: &Thread, args: &[Value]) -> Outcome {
    // The added blank keeps the text from being empty, which `strftime` would not tell from a lack of room.
    let (pattern, zone) = (CString::new(thread.text(args[1])? + " "), CString::new(thread.text(args[3])?));
    let (Ok(pattern), Ok(zone)) = (pattern, zone) else { return Ok(Value::NIL) };
    let given = to_time(fields(thread, args[2])?);
    let mut time = libc::tm { tm_wday: -1, ..given };
    // SAFETY: the pointer is to a `tm`. The call brings every field into range, or else leaves the weekday alone.
    unsafe { libc::timegm(&mut time) };
    if time.tm_wday < 0 {
        return Ok(Value::NIL);
    }
    let time = libc::tm { tm_isdst: given.tm_isdst, tm_gmtoff: given.tm_gmtoff, tm_zone: zone.as_ptr(), ..time };
    let mut text = vec![0u8; 1024 + 32 * pattern.count_bytes()];
    // SAFETY: the pointer and the length are those of `text`, the fields are in range, and both C strings are alive.
    let length = unsafe { libc::strftime(text.as_mut_ptr().cast(), text.len(), pattern.as_ptr(), &time) };
    text[..length].split_last().map_or(Ok(Value::NIL), |(_blank, text)| new_decoded(thread, text))
}

fn parse_date(thread: &Thread, args: &[Value]) -> Outcome {
    let (text, pattern) = (CString::new(thread.text(args[1])?), CString::new(thread.text(args[2])?));
    let (Ok(text), Ok(pattern)) = (text, pattern) else { return Ok(Value::bool(false)) };
    let fields = fields(thread, args[3])?;
    let mut time = to_time(fields);
    // `strptime` looks the month up in tables, to work out the day of the week.
    time.tm_mon = time.tm_mon.clamp(0, 11);
    // SAFETY: the text and the pattern are C strings, and `time` is a `tm`.
    let rest = unsafe { libc::strptime(text.as_ptr(), pattern.as_ptr(), &mut time) };
    // SAFETY: unless it is null, it points into `text`.
    let matched = !rest.is_null() && unsafe { CStr::from_ptr(rest) }.to_bytes().trim_ascii().is_empty();
    fields.iter().zip(to_fields(&time)).for_each(|(field, value)| field.set(value));
    Ok(Value::bool(matched))
}
