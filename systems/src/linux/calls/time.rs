//! Clocks, sleeping and timers. They all keep the host's time, not the emulated processor's.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::{Outcome, Unfinished, has_passed};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::{self, HostResult, Interval, Time};
use crate::linux::signals::SignalSet;
use crate::linux::threads::Wait;
use crate::linux::user::Width;

/// The host signal that stands in for a timer's when that is for one thread. The guest's C
/// library uses a number for that which the host's keeps for itself.
const CARRIER: i32 = LAST_SIGNAL;

/// The timers that `timer_create` made, each with its thread and signal if it is for one.
#[derive(Default)]
pub struct Timers(BTreeMap<i32, Option<(u32, i32)>>);

impl Timers {
    /// The host signals to fetch whatever the guest blocks.
    pub fn carried(&self) -> SignalSet {
        SignalSet::of(if self.0.values().any(Option::is_some) { &[CARRIER] } else { &[] })
    }

    /// If a signal from the host is a timer's for one thread, mends it and names that thread.
    pub fn route(&self, info: &mut SignalInfo) -> Option<u32> {
        let timer = (info.si_code == SI_TIMER).then_some(info.si_pid as i32)?;
        let (thread, signal) = (*self.0.get(&timer)?)?;
        info.si_signo = signal;
        Some(thread)
    }
}

/// Checks seconds and nanoseconds.
pub fn duration([seconds, nanoseconds]: Time) -> Result<Duration, Errno> {
    match (u64::try_from(seconds), nanoseconds) {
        (Ok(seconds), 0..1_000_000_000) => Ok(Duration::new(seconds, nanoseconds as u32)),
        _ => Err(EINVAL),
    }
}

/// When `clock` should show `time`. `None` if that is too far off to say.
pub fn until(clock: i32, time: Duration) -> Result<Option<Instant>, Errno> {
    let left = time.saturating_sub(duration(host::clock_gettime(clock)?)?);
    Ok(Instant::now().checked_add(left))
}

pub fn alarm(seconds: u32) -> HostResult {
    let mut old = [0; 4];
    host::setitimer(ITIMER_REAL, &[0, 0, seconds.into(), 0], &mut old)?;
    let [.., seconds, microseconds] = old;
    Ok(seconds as u32 + u32::from(microseconds >= 500_000 || seconds == 0 && microseconds > 0))
}

impl Process {
    /// A `timespec`, or `None` for a null pointer.
    pub(super) fn get_timeout(
        &mut self,
        address: u32,
        width: Width,
    ) -> Result<Option<Duration>, Errno> {
        (address != 0).then(|| duration(self.get_times(address, width)?)).transpose()
    }

    /// Makes a call that fills a structure of longs.
    pub(super) fn query<const N: usize>(
        &mut self,
        address: u32,
        width: Width,
        call: impl FnOnce(&mut [i64; N]) -> HostResult,
    ) -> HostResult {
        let mut longs = [0; N];
        let result = call(&mut longs)?;
        self.put_optional_longs(address, longs, width).map(|()| result)
    }

    /// As [`query`](Self::query), where a null pointer is a bad one.
    pub(super) fn query_required<const N: usize>(
        &mut self,
        address: u32,
        width: Width,
        call: impl FnOnce(&mut [i64; N]) -> HostResult,
    ) -> HostResult {
        self.query(address, width, call)
            .and_then(|result| if address == 0 { Err(EFAULT) } else { Ok(result) })
    }

    pub(super) fn set_timer(
        &mut self,
        new: u32,
        old: u32,
        width: Width,
        call: impl FnOnce(&Interval, &mut Interval) -> HostResult,
    ) -> HostResult {
        let new = self.get_times(new, width)?;
        self.query(old, width, |old| call(&new, old))
    }

    pub(super) fn time(&mut self, address: u32) -> HostResult {
        let seconds = host::clock_gettime(CLOCK_REALTIME)?[0] as u32;
        self.put_optional(address, seconds).map(|()| seconds)
    }

    pub(super) fn gettimeofday(&mut self, time: u32, zone: u32) -> HostResult {
        let [seconds, nanoseconds] = host::clock_gettime(CLOCK_REALTIME)?;
        self.put_optional_longs(time, [seconds, nanoseconds / 1000], Width::Narrow)?;
        self.put_optional(zone, [0u32; 2]).map(|()| 0)
    }

    /// The thread of this process whose CPU time a clock shows, if it does.
    fn thread_of_clock(&mut self, clock: i32) -> Option<u32> {
        const PER_THREAD: i32 = 4;
        let id = match clock {
            CLOCK_THREAD_CPUTIME_ID => 0,
            ..0 if clock & PER_THREAD != 0 && clock & 3 != 3 => !(clock >> 3) as u32,
            _ => return None,
        };
        if id == 0 {
            Some(self.threads.current().id)
        } else {
            self.threads.find(id).map(|it| it.id)
        }
    }

    /// All the guest's threads run on one of the host's.
    fn host_clock(&mut self, clock: i32) -> i32 {
        self.thread_of_clock(clock).map_or(clock, |_| CLOCK_THREAD_CPUTIME_ID)
    }

    pub(super) fn clock_gettime(&mut self, clock: i32, address: u32, width: Width) -> HostResult {
        let mut time = host::clock_gettime(self.host_clock(clock))?;
        if let Some(id) = self.thread_of_clock(clock) {
            self.threads.bill(duration(time)?, self.machine.cycles());
            time = host::time_of(self.threads.find(id).ok_or(EINVAL)?.cpu_time);
        }
        self.put_longs(address, time, width).map(|()| 0)
    }

    pub(super) fn clock_getres(&mut self, clock: i32, address: u32, width: Width) -> HostResult {
        let clock = self.host_clock(clock);
        self.query(address, width, |time| host::clock_getres(clock, time))
    }

    pub(super) fn sleep(
        &mut self,
        clock: i32,
        flags: u32,
        time: u32,
        left: u32,
        width: Width,
    ) -> Outcome {
        if !matches!(clock, CLOCK_REALTIME | CLOCK_MONOTONIC) {
            // A time that has passed shows whether the host can sleep by this clock.
            host::clock_nanosleep(clock, TIMER_ABSTIME, &[0, 0])?;
        }
        let time = duration(self.get_times(time, width)?)?;
        let is_absolute = flags & TIMER_ABSTIME != 0;
        let on_clock = until(clock, time)?;
        let until = if is_absolute { on_clock } else { self.deadline(Some(time)) };
        if has_passed(until) {
            return Ok(0);
        }
        if !is_absolute && self.next_handler().is_some() {
            let rest = until.map_or(time, |until| until.saturating_duration_since(Instant::now()));
            self.put_optional_longs(
                left,
                [rest.as_secs() as i64, rest.subsec_nanos().into()],
                width,
            )?;
        }
        Err(Unfinished::Waiting(Wait { until, ..Wait::default() }))
    }

    pub(super) fn timer_create(&mut self, clock: i32, event: u32, result: u32) -> HostResult {
        self.check(result, 4, true)?;
        let event = self
            .get_optional(event)?
            .unwrap_or(SignalEvent { sigev_signo: SIGALRM, ..Record::zeroed() });
        let SignalEvent { sigev_signo: signal, sigev_notify_thread_id: thread, .. } = event;
        let (notify, host_signal, target) = match event.sigev_notify {
            SIGEV_SIGNAL | SIGEV_NONE => (event.sigev_notify, signal, None),
            SIGEV_THREAD_ID
                if self.threads.find(thread).is_some() && (1..=LAST_SIGNAL).contains(&signal) =>
            {
                self.hold_signals(SignalSet::of(&[CARRIER]));
                (SIGEV_SIGNAL, CARRIER, Some((thread, signal)))
            }
            _ => return Err(EINVAL),
        };
        let (mut host_event, mut timer) = ([0; 16], 0);
        host_event[..4].copy_from_slice(&[event.sigev_value, 0, host_signal as u32, notify as u32]);
        host::timer_create(self.host_clock(clock), &host_event, &mut timer)?;
        self.timers.0.insert(timer, target);
        self.put(result, timer).map(|()| 0)
    }

    pub(super) fn timer_delete(&mut self, timer: i32) -> HostResult {
        host::timer_delete(timer)?;
        // A last signal may be on its way, which only this timer's entry can explain.
        self.collect_from_host(self.timers.carried());
        self.timers.0.remove(&timer);
        Ok(0)
    }

    pub(super) fn delete_timers(&mut self) {
        let timers: Vec<i32> = self.timers.0.keys().copied().collect();
        timers.into_iter().for_each(|timer| _ = self.timer_delete(timer));
    }
}
