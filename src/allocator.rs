//! Advice to the system's allocator: which blocks get large pages, and which it keeps once they are freed.

/// Four large pages, so that the unused end of the last one is little beside the block.
const LARGE_BYTES: usize = 8 << 20;

/// Asks Linux for pages of 2 MB, if the list's block is large. That halves the system's time on a wide grid.
#[inline]
pub fn in_large_pages<T>(list: Vec<T>) -> Vec<T> {
    let bytes = list.capacity() * size_of::<T>();
    if bytes >= LARGE_BYTES {
        #[cfg(target_os = "linux")]
        {
            // All pages of the block, since the allocator could not grow a mapping that the advice has cut in two.
            let before = list.as_ptr().addr() % rustix::param::page_size();
            let start = list.as_ptr().cast::<libc::c_void>().wrapping_byte_sub(before).cast_mut();
            // SAFETY: this advice changes neither the contents of memory nor the rights to it. It may fail unseen.
            unsafe { libc::madvise(start, before + bytes, libc::MADV_HUGEPAGE) };
        }
    }
    list
}

/// glibc keeps freed blocks for the next use, up to a size that starts at the first of these and grows to the second.
const KEPT_BYTES: std::ops::Range<u64> = 128 << 10..32 << 20;
/// A thread's share of the limit holds this many of the largest kept blocks. With 8 threads, counts in slices then
/// peak at 0.7 to 0.9 of their limit; with glibc's own size they pass it.
const BLOCKS_PER_SHARE: u64 = 16;

/// Keeps freed blocks from filling the `limit` of the whole process. glibc has an arena for each of the `threads`, and a
/// block that one arena keeps is of no use to the others. A block that is given back costs page faults at its next
/// use, so a roomy limit changes nothing.
pub fn fit_kept_blocks(limit: u64, threads: usize) {
    let largest = (limit / threads as u64 / BLOCKS_PER_SHARE).max(KEPT_BYTES.start);
    if largest < KEPT_BYTES.end {
        // SAFETY: these settings change only where later blocks come from, and glibc locks them while it sets them.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, largest as i32);
            // The free end of an arena, in glibc's own proportion.
            libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * largest as i32);
        }
    }
}
