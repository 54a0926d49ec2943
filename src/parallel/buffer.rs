//! Zeroed, aligned storage that costs no memory until it is written.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

/// Doubles in a cache line and in the widest SIMD register. Padded lengths are multiples of it.
pub const LANES: usize = 8;
const HUGE_PAGE: usize = 2 << 20;

pub struct Buffer {
    pages: MmapMut,
    bytes: usize,
}

impl Buffer {
    /// For arrays of which only a few rows may ever be written.
    pub fn sparse(length: usize) -> Self {
        let bytes = length * size_of::<f64>();
        // The kernel aligns a mapping to huge pages only if it is a whole number of them.
        let page = if bytes >= HUGE_PAGE / 2 { HUGE_PAGE } else { 1 };
        let pages =
            MmapMut::map_anon(bytes.max(1).next_multiple_of(page)).unwrap_or_else(|cause| {
                panic!("cannot allocate {} MB: {cause}; use more ranks or nodes", bytes >> 20)
            });
        Self { pages, bytes }
    }

    /// For arrays that are streamed whole, where huge pages save most of the TLB misses.
    pub fn dense(length: usize) -> Self {
        let buffer = Self::sparse(length);
        // Only a hint: the buffer works without it.
        #[cfg(target_os = "linux")]
        let _ = buffer.pages.advise(memmap2::Advice::HugePage);
        buffer
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.pages[..self.bytes])
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.pages[..self.bytes])
    }
}
