//! Gives each test a core of its own, for itself and all that it starts.
//!
//! A rank that waits for a message yields its core. Beside a busy stranger each message then costs
//! a whole time slice, whereas ranks that share one core yield to each other.

use std::sync::{Condvar, LazyLock, Mutex};

static FREE: LazyLock<Mutex<Vec<usize>>> = LazyLock::new(|| Mutex::new(usable()));
static RETURNED: Condvar = Condvar::new();

/// Holds this thread to one core, which no other test has until this is dropped.
pub struct Core {
    number: usize,
    before: Vec<usize>,
}

impl Core {
    pub fn take() -> Self {
        let mut free = RETURNED.wait_while(FREE.lock().unwrap(), |free| free.is_empty()).unwrap();
        let core = Self { number: free.pop().unwrap(), before: usable() };
        keep_to(&[core.number]);
        core
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        keep_to(&self.before);
        FREE.lock().unwrap().push(self.number);
        RETURNED.notify_one();
    }
}

#[cfg(target_os = "linux")]
fn usable() -> Vec<usize> {
    // SAFETY: all zeros are the empty set, and the calls stay within the set's size.
    unsafe {
        let mut set = std::mem::zeroed();
        assert_eq!(libc::sched_getaffinity(0, size_of::<libc::cpu_set_t>(), &mut set), 0);
        (0..libc::CPU_SETSIZE as usize).filter(|&core| libc::CPU_ISSET(core, &set)).collect()
    }
}

#[cfg(target_os = "linux")]
fn keep_to(cores: &[usize]) {
    // SAFETY: as in `usable`, which is where the numbers come from.
    unsafe {
        let mut set = std::mem::zeroed();
        cores.iter().for_each(|&core| libc::CPU_SET(core, &mut set));
        libc::sched_setaffinity(0, size_of::<libc::cpu_set_t>(), &set);
    }
}

/// Elsewhere a thread cannot be held to a core, so the tests take turns.
#[cfg(not(target_os = "linux"))]
fn usable() -> Vec<usize> {
    vec![0]
}

#[cfg(not(target_os = "linux"))]
fn keep_to(_: &[usize]) {}
