//! The envelope of an image, and the numbers and texts within it.

const MAGIC: &[u8; 6] = b"TYCOON";
const VERSION: u8 = 1;
const HEADER_BYTES: usize = MAGIC.len() + 2;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    Store = b'S' as isize,
    Checkpoint = b'C' as isize,
    Pickle = b'P' as isize,
}

/// Why an image cannot be used, as a clause that follows its name.
#[derive(Debug)]
pub struct Damaged(pub String);

impl Damaged {
    pub fn malformed() -> Self {
        Self("is damaged".into())
    }
}

pub fn seal(kind: Kind, parts: &[&Writer]) -> Vec<u8> {
    let mut image = [&MAGIC[..], &[kind as u8, VERSION]].concat();
    image.reserve(parts.iter().map(|part| part.0.len()).sum::<usize>() + 4);
    parts.iter().for_each(|part| image.extend_from_slice(&part.0));
    image.extend(crc32fast::hash(&image).to_le_bytes());
    image
}

pub fn open(image: &[u8]) -> Result<(Kind, Reader<'_>), Damaged> {
    if !image.starts_with(MAGIC) {
        return Err(Damaged("is damaged, or was not written by tycoon".into()));
    }
    let (content, checksum) =
        image.split_last_chunk().filter(|(it, _)| it.len() >= HEADER_BYTES).ok_or_else(Damaged::malformed)?;
    if crc32fast::hash(content) != u32::from_le_bytes(*checksum) {
        return Err(Damaged("is damaged: its checksum is wrong".into()));
    }
    let (kind, version) = (content[MAGIC.len()], content[MAGIC.len() + 1]);
    if version > VERSION {
        return Err(Damaged(format!("has format {version}, and needs a newer tycoon; this one reads up to {VERSION}")));
    }
    let kind = [Kind::Store, Kind::Checkpoint, Kind::Pickle].into_iter().find(|&known| known as u8 == kind);
    Ok((kind.ok_or_else(Damaged::malformed)?, Reader(&content[HEADER_BYTES..])))
}

#[derive(Default)]
pub struct Writer(Vec<u8>);

impl Writer {
    /// Seven bits to a byte, the lowest first.
    #[inline]
    pub fn number(&mut self, mut n: u64) {
        while n >= 0x80 {
            self.0.push(n as u8 | 0x80);
            n >>= 7;
        }
        self.0.push(n as u8);
    }

    pub fn index(&mut self, n: usize) {
        self.number(n as u64);
    }

    pub fn flag(&mut self, truth: bool) {
        self.number(truth.into());
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    pub fn text(&mut self, text: &str) {
        self.index(text.len());
        self.bytes(text.as_bytes());
    }

    pub fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.index(items.len());
        items.iter().for_each(|item| write(self, item));
    }
}

#[derive(Clone)]
pub struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    #[inline]
    pub fn number(&mut self) -> Result<u64, Damaged> {
        let mut n = 0;
        for (index, &byte) in self.0.iter().take(10).enumerate() {
            n |= u64::from(byte & 0x7f) << (7 * index);
            if byte < 0x80 {
                self.0 = &self.0[index + 1..];
                return Ok(n);
            }
        }
        Err(Damaged::malformed())
    }

    /// A number that must be below `end`.
    #[inline]
    pub fn index(&mut self, end: usize) -> Result<usize, Damaged> {
        usize::try_from(self.number()?).ok().filter(|&n| n < end).ok_or_else(Damaged::malformed)
    }

    /// The number of things that follow, each of at least a byte. So a false one cannot make the reader reserve much.
    pub fn count(&mut self) -> Result<usize, Damaged> {
        self.index(self.0.len())
    }

    pub fn remaining(&self) -> usize {
        self.0.len()
    }

    pub fn flag(&mut self) -> Result<bool, Damaged> {
        Ok(self.index(2)? == 1)
    }

    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8], Damaged> {
        self.0.split_off(..count).ok_or_else(Damaged::malformed)
    }

    pub fn text(&mut self) -> Result<String, Damaged> {
        let length = self.count()?;
        str::from_utf8(self.bytes(length)?).map(String::from).map_err(|_| Damaged::malformed())
    }

    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Result<T, Damaged>) -> Result<Vec<T>, Damaged> {
        (0..self.count()?).map(|_| read(self)).collect()
    }
}
