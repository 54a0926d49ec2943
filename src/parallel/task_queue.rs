//! Hands numbered tasks to whichever group of ranks is free.
//!
//! No rank is set aside for it. The world's root hands them out whenever its own group polls, which is at
//! every step. A group's leader sends a report when it is free, and gets a task or a dismissal in
//! return. To stop a busy group, the root sends the dismissal early.

use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use mpi::traits::{Communicator, Destination, Source};

use super::group::Group;
use super::message::Message;

const DISMISSAL: u64 = u64::MAX;
const IDLE_PAUSE: Duration = Duration::from_millis(1);

/// `R` is a report on a task.
pub struct TaskQueue<R> {
    world: Rc<Group>,
    group_size: usize,
    tasks: Range<u64>,
    /// For each other group, on the root: whether it owes a report, and whether it was dismissed.
    owes_report: Vec<bool>,
    dismissed: Vec<bool>,
    /// The reports that have reached the root and were not yet taken.
    pub reports: Vec<R>,
    /// Whether a report means that all groups should stop.
    halts: fn(&R) -> bool,
}

impl<R: Message> TaskQueue<R> {
    pub fn new(world: Rc<Group>, halts: fn(&R) -> bool) -> Self {
        let (owes_report, dismissed, reports) = Default::default();
        Self { world, group_size: 1, tasks: 0..0, owes_report, dismissed, reports, halts }
    }

    /// Begins a round. The groups are runs of `group_size` consecutive ranks, each led by its first.
    pub fn fill(&mut self, group_size: usize, tasks: Range<u64>) {
        let groups = if self.world.is_root() { self.world.size() / group_size } else { 0 };
        (self.group_size, self.tasks) = (group_size, tasks);
        (self.owes_report, self.dismissed) =
            (0..groups).map(|group| (group > 0, group == 0)).unzip();
    }

    /// For a leader: reports on its last task, if it had one, and takes the next.
    pub fn next(&mut self, report: Option<R>) -> Option<u64> {
        match self.world.peers().filter(|_| !self.world.is_root()) {
            Some(peers) => {
                peers.process_at_rank(0).send(&report.encode()[..]);
                Some(peers.process_at_rank(0).receive().0).filter(|&task| task != DISMISSAL)
            }
            None => {
                self.file(report);
                let task = self.tasks.next();
                self.poll();
                task
            }
        }
    }

    /// Lets the root answer free groups. Tells any other leader whether it has been dismissed.
    pub fn poll(&mut self) -> bool {
        let world = self.world.clone();
        let Some(peers) = world.peers() else { return false };
        if !world.is_root() {
            return peers.process_at_rank(0).immediate_probe().is_some();
        }
        while let Some(status) = peers.any_process().immediate_probe() {
            let leader = peers.process_at_rank(status.source_rank());
            let group = status.source_rank() as usize / self.group_size;
            self.file(Message::decode(&leader.receive_vec().0));
            let task = if self.dismissed[group] { None } else { self.tasks.next() };
            self.owes_report[group] = task.is_some();
            match task {
                Some(task) => leader.send(&task),
                None => self.dismiss(group),
            }
        }
        false
    }

    fn file(&mut self, report: Option<R>) {
        let Some(report) = report else { return };
        if (self.halts)(&report) {
            self.stop();
        }
        self.reports.push(report);
    }

    /// On the root: hands out no more, and stops the busy groups.
    pub fn stop(&mut self) {
        self.tasks = 0..0;
        (0..self.dismissed.len()).for_each(|group| self.dismiss(group));
    }

    fn dismiss(&mut self, group: usize) {
        if let Some(peers) = self.world.peers().filter(|_| !self.dismissed[group]) {
            peers.process_at_rank((group * self.group_size) as i32).send(&DISMISSAL);
            self.dismissed[group] = true;
        }
    }

    /// On the root: pauses and returns true if some group is still at work.
    pub fn wait(&self) -> bool {
        let waiting = self.owes_report.contains(&true);
        if waiting {
            std::thread::sleep(IDLE_PAUSE);
        }
        waiting
    }
}
