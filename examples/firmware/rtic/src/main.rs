//! The lander as firmware is written: a timer task reads the sensors, steps the controller, and
//! drives the engine. Only `bench`, which stands in for the hardware, knows that it is emulated.
#![no_std]
#![no_main]

mod bench;
mod guidance;

use defmt_semihosting as _;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    semihosting::process::exit(101)
}

#[rtic::app(device = nrf51_pac)]
mod app {
    use core::mem::MaybeUninit;

    use controllers::lander::Lander;
    use cortex_m::peripheral::syst::SystClkSource;

    use crate::bench::{self, Engine, Leg, Radar};
    use crate::guidance::Guidance;

    /// 10 ms at 16 MHz.
    const TICK: u32 = 160_000;

    #[shared]
    struct Shared {}

    #[local]
    struct Local {
        guidance: Guidance<'static, Radar, Leg, Engine>,
    }

    /// The controller is half of the RAM, so it is built where it stays.
    #[init(local = [lander: MaybeUninit<Lander> = MaybeUninit::uninit()])]
    fn init(mut cx: init::Context) -> (Shared, Local) {
        let lander = defmt::unwrap!(Lander::new_in(cx.local.lander));
        let guidance =
            Guidance { lander, radar: Radar::default(), legs: [Leg(0), Leg(1)], engine: Engine };

        let timer = &mut cx.core.SYST;
        timer.set_clock_source(SystClkSource::Core);
        timer.set_reload(TICK - 1);
        timer.clear_current();
        timer.enable_interrupt();
        timer.enable_counter();
        (Shared {}, Local { guidance })
    }

    #[task(binds = SysTick, local = [guidance])]
    fn tick(cx: tick::Context) {
        if let Err(fault) = cx.local.guidance.tick() {
            defmt::error!("guidance has failed: {}", fault);
            bench::abort();
        }
        bench::advance();
    }

    #[idle]
    fn idle(_: idle::Context) -> ! {
        loop {
            cortex_m::asm::wfi();
        }
    }
}
