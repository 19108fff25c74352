//! The bytes of a snapshot.
//!
//! Numbers are big-endian. A list or a string of bytes starts with its length as a `u64`.
//!
//! The header is [`MAGIC`], the version (`u32`) and the length of the whole snapshot (`u64`). The
//! trailer is the CRC-32 of all that comes before. Between them are [sections]:
//!
//! | Tag | Contents |
//! |---|---|
//! | `CPU ` | its bytes, whether its sleep was reported (`u8`), the host's interrupt lines (`u8`) |
//! | `DEVS` | each device's interrupt lines (`u8`), its event (`u64`, or all ones), its bytes |
//! | `MEMS` | each backing's number (`u32`), its size (`u64`), its pages that are not all zero |
//! | `MAPS` | the mappings: see [`Writer::mapping`] |
//! | `OMIT` | if there are any, the numbers (`u32`) of the backings whose pages were left out |
//!
//! Format 1 had the contents of the first four, in order and with no tags.

use lift68k_interp::cpu::{Cpu, InvalidState};
use lift68k_interp::sections::{self, SectionError, Tag};

use super::SnapshotError::{self, Damaged};
use crate::device::{DeviceId, END_OF_TIME, Width};
use crate::memory::{BackingId, Mapping, Placement, Port, Reads, Writes};

/// The line ends and the Ctrl-Z show up a copy that was made as text.
const MAGIC: &[u8; 12] = b"lift68k\0\r\n\x1A\n";
pub(super) const VERSION: u32 = 2;
pub(super) const HEADER: usize = MAGIC.len() + 4 + 8;
const TRAILER: usize = 4;
/// The unit in which zeros are left out of a backing.
pub(super) const PAGE: usize = 4096;

const CPU: Tag = *b"CPU ";
const DEVICES: Tag = *b"DEVS";
const BACKINGS: Tag = *b"MEMS";
const MAPPINGS: Tag = *b"MAPS";
const OMITTED: Tag = *b"OMIT";

const NO_EVENT: u64 = u64::MAX;
const CUT_SHORT: SnapshotError = Damaged("it is cut short");

/// All that a snapshot holds.
pub(super) struct Image<'a> {
    pub cpu: Cpu,
    pub sleep_reported: bool,
    pub host_lines: u8,
    pub devices: Vec<SavedDevice<'a>>,
    pub backings: Vec<SavedBacking<'a>>,
    pub mappings: Vec<Placement>,
    /// The backings that a restore leaves as they are.
    pub omitted: Vec<BackingId>,
}

pub(super) struct SavedDevice<'a> {
    pub lines: u8,
    pub event: Option<u64>,
    pub state: &'a [u8],
}

pub(super) struct SavedBacking<'a> {
    pub id: BackingId,
    pub len: u64,
    /// In order, each with its number. Only a backing's last page can be short.
    pub pages: Vec<(usize, &'a [u8])>,
}

impl<'a> SavedBacking<'a> {
    /// Every page in turn, with `None` for zeros. It never ends.
    pub fn all_pages(&self) -> impl Iterator<Item = Option<&'a [u8]>> {
        let mut saved = self.pages.iter().peekable();
        (0..).map(move |number| saved.next_if(|page| page.0 == number).map(|page| page.1))
    }
}

/// Checks a header, and returns the version and the length that it gives for the whole snapshot.
pub(super) fn header(bytes: &[u8]) -> Result<(u32, u64), SnapshotError> {
    let mut reader = Reader(bytes.strip_prefix(MAGIC).ok_or(SnapshotError::NotASnapshot)?);
    match reader.u32()? {
        version @ 1..=VERSION => Ok((version, reader.u64()?)),
        0 => Err(Damaged("its format number is zero")),
        newer => Err(SnapshotError::Newer(newer)),
    }
}

impl<'a> Image<'a> {
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Writer(MAGIC.to_vec());
        out.u32(VERSION);
        out.u64(0);
        out.section(CPU, |out| {
            out.bytes(&self.cpu.save());
            out.0.extend([self.sleep_reported.into(), self.host_lines]);
        });
        out.section(DEVICES, |out| out.list(&self.devices, Writer::device));
        out.section(BACKINGS, |out| out.list(&self.backings, Writer::backing));
        out.section(MAPPINGS, |out| out.list(&self.mappings, Writer::mapping));
        if !self.omitted.is_empty() {
            out.section(OMITTED, |out| out.list(&self.omitted, |out, id| out.u32(id.0)));
        }
        let len = (out.0.len() + TRAILER) as u64;
        out.0[HEADER - 8..HEADER].copy_from_slice(&len.to_be_bytes());
        out.u32(crc32fast::hash(&out.0));
        out.0
    }

    pub fn decode(bytes: &'a [u8]) -> Result<Image<'a>, SnapshotError> {
        let (version, len) = header(bytes)?;
        match len.cmp(&(bytes.len() as u64)) {
            std::cmp::Ordering::Less => return Err(Damaged("it has bytes after its end")),
            std::cmp::Ordering::Equal => {}
            std::cmp::Ordering::Greater => return Err(CUT_SHORT),
        }
        let (covered, checksum) = bytes.split_last_chunk::<TRAILER>().ok_or(CUT_SHORT)?;
        if crc32fast::hash(covered) != u32::from_be_bytes(*checksum) {
            return Err(Damaged("its checksum is wrong"));
        }
        let body = covered.get(HEADER..).ok_or(CUT_SHORT)?;
        let image =
            if version == 1 { whole(body, Reader::format_1) } else { Image::from_sections(body) }?;
        if !image.mappings.is_sorted_by(|a, b| a.range.end() < b.range.start()) {
            return Err(Damaged("its mappings overlap"));
        }
        Ok(image)
    }

    fn from_sections(body: &'a [u8]) -> Result<Image<'a>, SnapshotError> {
        let found = sections::read(body, [CPU, DEVICES, BACKINGS, MAPPINGS, OMITTED]);
        let [Some(cpu), Some(devices), Some(backings), Some(mappings), omitted] = (match found {
            Ok(found) => found,
            Err(SectionError::Malformed) => return Err(Damaged("a section is out of place")),
            Err(SectionError::Unknown(tag)) => {
                return Err(SnapshotError::Unknown(format!("section `{}`", tag.escape_ascii())));
            }
        }) else {
            return Err(Damaged("a section is missing"));
        };
        let (cpu, sleep_reported, host_lines) = whole(cpu, Reader::processor)?;
        let numbers = |list: &mut Reader<'a>| list.list(|id| id.u32().map(BackingId));
        Ok(Image {
            cpu,
            sleep_reported,
            host_lines,
            devices: whole(devices, |list| list.list(Reader::device))?,
            backings: whole(backings, |list| list.list(Reader::backing))?,
            mappings: whole(mappings, |list| list.list(Reader::mapping))?,
            omitted: omitted.map_or(Ok(Vec::new()), |bytes| whole(bytes, numbers))?,
        })
    }
}

/// What `read` makes of `bytes`, which it must use up.
fn whole<'a, T>(
    bytes: &'a [u8],
    read: impl FnOnce(&mut Reader<'a>) -> Result<T, SnapshotError>,
) -> Result<T, SnapshotError> {
    let mut reader = Reader(bytes);
    let value = read(&mut reader)?;
    if reader.0.is_empty() { Ok(value) } else { Err(Damaged("it has bytes after its last part")) }
}

struct Writer(Vec<u8>);

impl Writer {
    fn section(&mut self, tag: Tag, contents: impl FnOnce(&mut Writer)) {
        sections::write(&mut self.0, tag, |bytes| {
            let mut out = Writer(std::mem::take(bytes));
            contents(&mut out);
            *bytes = out.0;
        });
    }

    fn u32(&mut self, value: u32) {
        self.0.extend(value.to_be_bytes());
    }

    fn u64(&mut self, value: u64) {
        self.0.extend(value.to_be_bytes());
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.u64(bytes.len() as u64);
        self.0.extend_from_slice(bytes);
    }

    fn list<T>(&mut self, items: &[T], write: impl Fn(&mut Writer, &T)) {
        self.u64(items.len() as u64);
        items.iter().for_each(|item| write(self, item));
    }

    fn device(&mut self, device: &SavedDevice<'_>) {
        self.0.push(device.lines);
        self.u64(device.event.unwrap_or(NO_EVENT));
        self.bytes(device.state);
    }

    fn backing(&mut self, backing: &SavedBacking<'_>) {
        self.u32(backing.id.0);
        self.u64(backing.len);
        self.list(&backing.pages, |out, &(number, page)| {
            out.u64(number as u64);
            out.bytes(page);
        });
    }

    /// Its origin and its first and last address, its offset (`u64`), its period or 0, and then
    /// where reads and where writes go, each as a tag (`u8`) and what that needs.
    fn mapping(&mut self, Placement { origin, range, mapping }: &Placement) {
        [*origin, *range.start(), *range.end()].into_iter().for_each(|address| self.u32(address));
        self.u64(mapping.offset as u64);
        self.u32(mapping.period.unwrap_or(0));
        match mapping.reads {
            Reads::Backing(id) => {
                self.0.push(b'm');
                self.u32(id.0);
            }
            Reads::Device(port) => self.port(port),
        }
        match mapping.writes {
            Writes::Stored => self.0.push(b'm'),
            Writes::Ignored => self.0.push(b'i'),
            Writes::Fault => self.0.push(b'f'),
            Writes::Device(port) => self.port(port),
        }
    }

    fn port(&mut self, port: Port) {
        self.0.extend([b'd', port.width.bytes() as u8]);
        self.u32(port.device.0);
    }
}

struct Reader<'a>(&'a [u8]);

const BAD_MAPPING: SnapshotError = Damaged("a mapping is of no known kind");

impl<'a> Reader<'a> {
    fn array<const N: usize>(&mut self) -> Result<[u8; N], SnapshotError> {
        let (first, rest) = self.0.split_first_chunk().ok_or(CUT_SHORT)?;
        self.0 = rest;
        Ok(*first)
    }

    fn u8(&mut self) -> Result<u8, SnapshotError> {
        self.array().map(u8::from_be_bytes)
    }

    fn u32(&mut self) -> Result<u32, SnapshotError> {
        self.array().map(u32::from_be_bytes)
    }

    fn u64(&mut self) -> Result<u64, SnapshotError> {
        self.array().map(u64::from_be_bytes)
    }

    fn usize(&mut self) -> Result<usize, SnapshotError> {
        self.u64()?.try_into().map_err(|_| Damaged("a size is too large for this host"))
    }

    fn bytes(&mut self) -> Result<&'a [u8], SnapshotError> {
        let len = self.usize()?;
        self.0.split_off(..len).ok_or(CUT_SHORT)
    }

    fn list<T>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<T, SnapshotError>,
    ) -> Result<Vec<T>, SnapshotError> {
        (0..self.u64()?).map(|_| read(self)).collect()
    }

    fn format_1(&mut self) -> Result<Image<'a>, SnapshotError> {
        let (cpu, sleep_reported, host_lines) = self.processor()?;
        Ok(Image {
            cpu,
            sleep_reported,
            host_lines,
            devices: self.list(Reader::device)?,
            backings: self.list(Reader::backing)?,
            mappings: self.list(Reader::mapping)?,
            omitted: Vec::new(),
        })
    }

    fn processor(&mut self) -> Result<(Cpu, bool, u8), SnapshotError> {
        let cpu = match Cpu::restore(self.bytes()?) {
            Ok(cpu) if cpu.cycles.max(cpu.instructions) < 2 * END_OF_TIME => cpu,
            Err(InvalidState::Newer) => return Err(SnapshotError::Unknown("a CPU".into())),
            _ => return Err(Damaged("no CPU can be in its state")),
        };
        Ok((cpu, self.u8()? != 0, self.u8()?))
    }

    fn device(&mut self) -> Result<SavedDevice<'a>, SnapshotError> {
        let (lines, event) = (self.u8()?, self.u64()?);
        Ok(SavedDevice { lines, event: (event != NO_EVENT).then_some(event), state: self.bytes()? })
    }

    fn backing(&mut self) -> Result<SavedBacking<'a>, SnapshotError> {
        let (id, len) = (BackingId(self.u32()?), self.u64()?);
        let pages = self.list(|reader| Ok((reader.usize()?, reader.bytes()?)))?;
        let fits = |&(number, page): &(usize, &[u8])| {
            let rest = len.saturating_sub((number as u64).saturating_mul(PAGE as u64));
            !page.is_empty() && page.len() as u64 == rest.min(PAGE as u64)
        };
        if !pages.iter().all(fits) || !pages.is_sorted_by(|a, b| a.0 < b.0) {
            return Err(Damaged("a page of memory is out of place"));
        }
        Ok(SavedBacking { id, len, pages })
    }

    fn mapping(&mut self) -> Result<Placement, SnapshotError> {
        let (origin, range) = (self.u32()?, self.u32()?..=self.u32()?);
        let (offset, period) = (self.usize()?, Some(self.u32()?).filter(|&period| period != 0));
        let reads = match self.u8()? {
            b'm' => Reads::Backing(BackingId(self.u32()?)),
            b'd' => Reads::Device(self.port()?),
            _ => return Err(BAD_MAPPING),
        };
        let writes = match self.u8()? {
            b'm' => Writes::Stored,
            b'i' => Writes::Ignored,
            b'f' => Writes::Fault,
            b'd' => Writes::Device(self.port()?),
            _ => return Err(BAD_MAPPING),
        };
        Ok(Placement { origin, range, mapping: Mapping { reads, writes, offset, period } })
    }

    fn port(&mut self) -> Result<Port, SnapshotError> {
        let width = Width::of_bytes(self.u8()?.into()).ok_or(BAD_MAPPING)?;
        Ok(Port { width, device: DeviceId(self.u32()?) })
    }
}
