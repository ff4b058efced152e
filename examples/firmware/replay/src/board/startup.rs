//! Start-up code that paints the free stack, so that its use can be measured.
#![allow(unsafe_code)]

const PAINT: u32 = 0xcccc_cccc;

unsafe extern "C" {
    /// The end of the statics, from the linker script. All from here to the stack is free.
    static mut __sheap: u32;
}

/// The stack below where it was when it was painted.
pub struct Stack {
    top: *mut u32,
}

impl Stack {
    #[inline(always)]
    pub fn paint() -> Self {
        let top: *mut u32;
        // SAFETY: this only reads the stack pointer.
        unsafe {
            #[cfg(target_arch = "arm")]
            core::arch::asm!("mov {}, sp", out(reg) top);
            #[cfg(target_arch = "riscv32")]
            core::arch::asm!("mv {}, sp", out(reg) top);
        }
        let mut word = &raw mut __sheap;
        while word < top {
            // SAFETY: nothing lives between the statics and the stack pointer, no interrupt is
            // enabled, and this loop calls nothing.
            unsafe { word.write_volatile(PAINT) };
            word = word.wrapping_add(1);
        }
        Self { top }
    }

    /// The most bytes that calls have used since.
    #[inline(always)]
    pub fn used(&self) -> usize {
        let mut word = &raw mut __sheap;
        // SAFETY: `paint` wrote each of these words.
        while word < self.top && unsafe { word.read_volatile() } == PAINT {
            word = word.wrapping_add(1);
        }
        self.top.addr() - word.addr()
    }
}
