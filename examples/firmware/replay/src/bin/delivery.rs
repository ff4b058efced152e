//! The rover's delivery mission, in a world that the image plays. A step is one vertex.
#![no_std]
#![no_main]

use controllers::cart::Cart;
use controllers::rover::{DeliveryLabel, Heading, Rover, is_wall};
use replay::StaticCell;
use replay::board::{self, Clock, Stack};
use semihosting::println;

/// Where the rover truly is, and how often it has been told to drive.
struct World {
    at: [i32; 2],
    drives: u32,
}

impl World {
    fn beside(&self, heading: Heading) -> [i32; 2] {
        let [x, y] = self.at;
        match heading {
            Heading::North => [x, y - 1],
            Heading::East => [x + 1, y],
            Heading::South => [x, y + 1],
            Heading::West => [x - 1, y],
        }
    }

    fn walls(&self) -> u8 {
        controllers::HEADINGS.map(|heading| u8::from(is_wall(self.beside(heading)))).iter().sum()
    }

    /// Every third drive slips.
    fn drive(&mut self, heading: Heading) {
        self.drives += 1;
        if !self.drives.is_multiple_of(3) && !is_wall(self.beside(heading)) {
            self.at = self.beside(heading);
        }
    }
}

fn deliver() -> Option<bool> {
    static ROVER: StaticCell<Rover> = StaticCell::new();
    let (clock, painted) = (Clock::start(), Stack::paint());
    let mut mission = Rover::new_in(ROVER.try_uninit()?).ok()?.delivery().ok()?;
    let (mut world, mut cart) = (World { at: [5, 9], drives: 0 }, Cart::new(1000));
    let (mut steps, mut total, mut worst) = (0_u32, 0_u64, 0);
    loop {
        let walls = core::hint::black_box(world.walls());
        let (status, instructions) = clock.count(|| mission.step(&mut cart, walls));
        cart.heading.take().into_iter().for_each(|heading| world.drive(heading));
        (steps, total, worst) =
            (steps + 1, total + u64::from(instructions), worst.max(instructions));
        if status.ok()? == blimp::Status::Terminated {
            break;
        }
    }
    if !cfg!(feature = "footprint") {
        let (stack, mean) = (painted.used(), total / u64::from(steps));
        println!("runs=1 steps={steps} stack={stack} mean={mean} worst={worst}");
    }
    let is_in_bay = matches!(world.at, [17..=23, 12..=19]);
    Some(is_in_bay && cart.dropped == 1 && mission.at() == DeliveryLabel::delivered)
}

#[board::entry]
fn main() -> ! {
    board::exit(deliver() == Some(true))
}
