//! Asks a parallel file system to spread a large file over several of its servers.

use std::ffi::CString;

use mpi::ffi::{MPI_Info, MPI_Info_create, MPI_Info_free, MPI_Info_set, RSMPI_INFO_NULL};

use super::group::Group;

const BYTES_PER_STRIPE: usize = 128 << 20;
const MOST_STRIPES: usize = 64;
/// The user's own count. With 0, the folder's striping applies.
const CHOICE: &str = "BEAMFRAC_STRIPES";
/// The standard's name for the count, and the one that Open MPI 4 reads on Lustre.
const KEYS: [&std::ffi::CStr; 2] = [c"striping_factor", c"stripe_width"];

/// Hints to MPI-IO. They act only on a file that MPI-IO itself creates.
pub struct Striping(MPI_Info);

impl Striping {
    /// None where the folder's own striping should apply. Collective, and it needs MPI.
    pub fn for_file(group: &Group, bytes: usize) -> Option<Self> {
        let count = group.share_from_root(|| Ok(chosen().unwrap_or(stripes(bytes, group.size()))));
        let count = CString::new(count.ok().filter(|&count| count > 0)?.to_string()).ok()?;
        // SAFETY: MPI has been started, and it copies both strings.
        unsafe {
            let mut info = RSMPI_INFO_NULL;
            MPI_Info_create(&mut info);
            for key in KEYS {
                MPI_Info_set(info, key.as_ptr(), count.as_ptr());
            }
            Some(Self(info))
        }
    }

    pub fn raw(&self) -> MPI_Info {
        self.0
    }
}

impl Drop for Striping {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, and HDF5 keeps a copy of its own.
        unsafe { MPI_Info_free(&mut self.0) };
    }
}

fn chosen() -> Option<usize> {
    let text = std::env::var(CHOICE).ok()?;
    text.parse().inspect_err(|_| log::warn!("{CHOICE}={text} is no count, and is ignored")).ok()
}

/// A small file gains nothing from stripes, and gets no hint.
fn stripes(bytes: usize, ranks: usize) -> usize {
    match (bytes / BYTES_PER_STRIPE).min(ranks).min(MOST_STRIPES) {
        1 => 0,
        count => count,
    }
}

#[cfg(test)]
mod tests {
    use super::stripes;

    #[test]
    fn only_a_large_file_is_striped_and_no_wider_than_its_writers() {
        let files = [(200 << 20, 64), (1 << 30, 64), (1 << 30, 4), (17 << 30, 1024)];
        assert_eq!(files.map(|(bytes, ranks)| stripes(bytes, ranks)), [0, 8, 4, 64]);
    }
}
