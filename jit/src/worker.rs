//! Where compiling happens: on a thread that starts with the first job, or on the caller's.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, SendError, Sender, channel};
use std::thread::{self, JoinHandle};

use crate::compiler::{Compiler, Done, Job};
use crate::options::Options;

struct Thread {
    jobs: Sender<Job>,
    done: Receiver<Done>,
    handle: JoinHandle<()>,
}

/// Takes jobs, and hands back their ends in the same order.
#[derive(Default)]
pub struct Worker {
    thread: Option<Thread>,
    local: Option<Box<Compiler>>,
    done: VecDeque<Done>,
    outstanding: usize,
}

impl Worker {
    /// How many jobs have been submitted and not collected.
    #[inline]
    pub fn outstanding(&self) -> usize {
        self.outstanding
    }

    /// Starts `job`, or does it at once unless it is for the `background` and a thread can be had.
    pub fn submit(&mut self, job: Job, background: bool, options: &Options) {
        self.outstanding += 1;
        if background && self.thread.is_none() && self.local.is_none() {
            self.thread = spawn(options);
        }
        let refused = match &self.thread {
            Some(thread) => thread.jobs.send(job).err(),
            None => Some(SendError(job)),
        };
        if let Some(SendError(job)) = refused {
            let fresh =
                || Box::new(Compiler::new(options.tuning.verify_ir, options.reports.clone()));
            self.done.push_back(self.local.get_or_insert_with(fresh).run(job));
        }
    }

    /// A job that has ended, if any has.
    pub fn collect(&mut self) -> Option<Done> {
        let done = self.done.pop_front().or_else(|| self.thread.as_ref()?.done.try_recv().ok())?;
        self.outstanding -= 1;
        Some(done)
    }

    /// Waits for the thread to finish its jobs and end. The next job starts another.
    pub fn stop(&mut self) {
        if let Some(Thread { jobs, done, handle }) = self.thread.take() {
            drop(jobs);
            self.done.extend(done);
            _ = handle.join();
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Some(Thread { jobs, done, handle }) = self.thread.take() {
            // With nobody listening, the thread ends after the job in hand.
            drop((jobs, done));
            _ = handle.join();
        }
    }
}

fn spawn(options: &Options) -> Option<Thread> {
    let ((jobs, inbox), (outbox, done)) = (channel::<Job>(), channel());
    let (verify, reports) = (options.tuning.verify_ir, options.reports.clone());
    let work = move || {
        let mut compiler = Compiler::new(verify, reports);
        _ = inbox.iter().try_for_each(|job| outbox.send(compiler.run(job)).ok());
    };
    let handle = thread::Builder::new().name("lift68k compiler".to_owned()).spawn(work).ok()?;
    Some(Thread { jobs, done, handle })
}
