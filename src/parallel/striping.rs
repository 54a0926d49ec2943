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

/// Gives `create` the hints to MPI-IO for a file of this size, or none where the folder's own
/// striping should apply. They act only on a file that MPI-IO creates. Collective, and it needs MPI.
pub fn with_striping<T>(
    group: &Group,
    bytes: usize,
    create: impl FnOnce(Option<MPI_Info>) -> T,
) -> T {
    let count = group.is_root().then(|| chosen().unwrap_or(stripes(bytes, group.size())));
    let count @ 1.. = group.broadcast(0, count) else { return create(None) };
    let count = CString::new(count.to_string()).expect("digits hold no null");
    // SAFETY: MPI has been started, and it copies both strings. HDF5 copies the hints.
    unsafe {
        let mut hints = RSMPI_INFO_NULL;
        MPI_Info_create(&mut hints);
        for key in KEYS {
            MPI_Info_set(hints, key.as_ptr(), count.as_ptr());
        }
        let file = create(Some(hints));
        MPI_Info_free(&mut hints);
        file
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
