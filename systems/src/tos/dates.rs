//! Dates and times as GEMDOS packs them: the date in the high word, and local time in the low.

use std::time::SystemTime;

use chrono::{DateTime, Datelike, Local, NaiveDate, NaiveDateTime, Timelike};

use super::{Reply, Stop, Tos};

fn pack(time: NaiveDateTime) -> u32 {
    match u32::try_from(time.year() - 1980) {
        Ok(year @ ..128) => {
            year << 25
                | time.month() << 21
                | time.day() << 16
                | time.hour() << 11
                | time.minute() << 5
                | (time.second() / 2)
        }
        _ => 1 << 21 | 1 << 16,
    }
}

fn unpack(stamp: u32) -> Option<NaiveDateTime> {
    let date =
        NaiveDate::from_ymd_opt(1980 + (stamp >> 25) as i32, stamp >> 21 & 15, stamp >> 16 & 31)?;
    date.and_hms_opt(stamp >> 11 & 31, stamp >> 5 & 63, 2 * (stamp & 31))
}

pub fn stamp_of(metadata: &std::fs::Metadata) -> u32 {
    let since =
        metadata.modified().ok().and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
    let time =
        since.and_then(|since| DateTime::from_timestamp(since.as_secs().min(1 << 33) as i64, 0));
    pack(time.unwrap_or_default().with_timezone(&Local).naive_local())
}

pub fn time_of(stamp: u32) -> Option<SystemTime> {
    Some(unpack(stamp)?.and_local_timezone(Local).earliest()?.into())
}

impl Tos {
    fn host_seconds(&self) -> i64 {
        self.console.terminal.local_time().as_secs() as i64
    }

    pub(super) fn now(&self) -> u32 {
        pack(
            DateTime::from_timestamp(self.host_seconds() + self.clock_offset, 0)
                .unwrap_or_default()
                .naive_utc(),
        )
    }

    /// Only the guest's clock changes.
    pub(super) fn set_clock(&mut self, stamp: u32) -> Reply {
        self.clock_offset =
            unpack(stamp).ok_or(Stop::Error(-1))?.and_utc().timestamp() - self.host_seconds();
        Ok(0)
    }
}
