//! The system's allocator, with a quicker way to aligned memory.
//!
//! Every matrix starts on a cache line. Asked for that, the C library bypasses its caches of small
//! blocks, which slows a fit that makes many small matrices. So an ordinary, slightly larger block
//! is taken, and the distance to its start is noted just before the aligned part.

use std::alloc::{GlobalAlloc, Layout, System};

/// The alignment that ordinary blocks have.
const ORDINARY: usize = 16;

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// The ordinary block to cut a strongly aligned one from; `None` if the system serves it directly.
fn enclosing(layout: Layout) -> Option<Layout> {
    let size = layout.size().checked_add(layout.align()).filter(|_| layout.align() > ORDINARY)?;
    Layout::from_size_align(size, ORDINARY).ok()
}

/// # Safety
/// `obtain` must allocate from the system, and `layout` must not be empty.
unsafe fn allocate(layout: Layout, obtain: impl Fn(Layout) -> *mut u8) -> *mut u8 {
    let Some(outer) = enclosing(layout) else { return obtain(layout) };
    let block = obtain(outer);
    if block.is_null() {
        return block;
    }
    let distance = layout.align() - (block.addr() & (layout.align() - 1));
    // SAFETY: the distance is from `ORDINARY` to `align` bytes, which leaves room for the note
    // before the aligned part and for `size` bytes in it.
    unsafe {
        block.add(distance).cast::<usize>().sub(1).write(distance);
        block.add(distance)
    }
}

// SAFETY: a layout alone decides which way a block is made, and so which way it is freed.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { allocate(layout, |layout| System.alloc(layout)) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { allocate(layout, |layout| System.alloc_zeroed(layout)) }
    }

    unsafe fn dealloc(&self, part: *mut u8, layout: Layout) {
        unsafe {
            match enclosing(layout) {
                Some(outer) => System.dealloc(part.sub(part.cast::<usize>().sub(1).read()), outer),
                None => System.dealloc(part, layout),
            }
        }
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe {
            if layout.align() <= ORDINARY {
                return System.realloc(old, layout, size);
            }
            let new = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !new.is_null() {
                new.copy_from_nonoverlapping(old, size.min(layout.size()));
                self.dealloc(old, layout);
            }
            new
        }
    }
}
