//! The three machines: their entry point, instruction counter, stack and exit.

mod startup;

#[cfg(target_arch = "arm")]
pub use cortex_m_rt::entry;
#[cfg(target_arch = "riscv32")]
pub use riscv_rt::entry;
pub use startup::Stack;

/// Ends the emulator, with a non-zero status unless `passed`.
pub fn exit(passed: bool) -> ! {
    semihosting::process::exit((!passed).into())
}

/// An image has this symbol only if something in it can panic.
static A_PANIC_IS_LINKED: u8 = 1;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    core::hint::black_box(&A_PANIC_IS_LINKED);
    semihosting::process::exit(101)
}

/// Counts instructions, under QEMU with `-icount shift=0`, where each takes a nanosecond.
pub struct Clock(());

#[cfg(target_arch = "arm")]
impl Clock {
    /// SysTick counts down through 24 bits.
    const PERIOD: u32 = 1 << 24;
    /// The instructions in two counts: the microbit runs at 16 MHz, and the MPS2 at 25.
    const PER_TWO_COUNTS: u32 = if cfg!(target_abi = "eabihf") { 80 } else { 125 };

    pub fn start() -> Self {
        if let Some(mut core) = cortex_m::Peripherals::take() {
            core.SYST.set_clock_source(cortex_m::peripheral::syst::SystClkSource::Core);
            core.SYST.set_reload(Self::PERIOD - 1);
            core.SYST.clear_current();
            core.SYST.enable_counter();
        }
        Self(())
    }

    pub fn count<T>(&self, work: impl FnOnce() -> T) -> (T, u32) {
        let now = cortex_m::peripheral::SYST::get_current;
        let (start, result, end) = (now(), core::hint::black_box(work()), now());
        (result, start.wrapping_sub(end) % Self::PERIOD * Self::PER_TWO_COUNTS / 2)
    }
}

#[cfg(target_arch = "riscv32")]
impl Clock {
    pub fn start() -> Self {
        Self(())
    }

    pub fn count<T>(&self, work: impl FnOnce() -> T) -> (T, u32) {
        let now = riscv::register::minstret::read;
        let (start, result, end) = (now(), core::hint::black_box(work()), now());
        (result, end.wrapping_sub(start) as u32)
    }
}
