//! Graphs that drive a controller.

use blimp::{ErrorKind, Status};
use controllers::cart::Cart;
use controllers::rover::{self, DeliveryLabel};

#[test]
fn the_simulated_rover_drops_its_parcel_only_in_the_bay() {
    let campaign = blimp_sim::Simulation::new().campaign(0..12, |stage| {
        let (mut sim, mut cart) = (rover::Sim::new(stage)?, Cart::new(400));
        let mut mission = sim.delivery()?;
        while mission.step(&mut cart)? != Status::Terminated {}
        let truth = mission.controller().truth();
        let is_in_bay = (17..=23).contains(&truth.x) && (12..=19).contains(&truth.y);
        assert_eq!(cart.dropped, u32::from(mission.at() == DeliveryLabel::delivered));
        assert!(is_in_bay || cart.dropped == 0 && cart.charge == 0);
        Ok(cart.dropped)
    });
    assert!(campaign.values.len() == 12 && campaign.values.iter().sum::<u32>() >= 6, "{campaign}");
}

#[derive(Debug, PartialEq)]
enum Fault {
    Belief(ErrorKind),
    Valve,
}

impl From<blimp::Error> for Fault {
    fn from(error: blimp::Error) -> Self {
        Self::Belief(error.kind())
    }
}

/// A generic controller, whose mission has each kind of vertex.
#[blimp::controller]
mod kettle {
    use super::Fault;

    const BRIM: i32 = super::BRIM;

    pub(super) struct Kettle<L> {
        #[hidden(0..=30)]
        level: i32,
        boiled: u8,
        log: L,
    }

    impl<L: Extend<u8>> Kettle<L> {
        pub(super) fn new(log: L) -> blimp::Result<Self> {
            Ok(Self { level: choose!(0..=4), boiled: 0, log })
        }

        #[requires(known(self.level <= BRIM - 3))]
        pub(super) fn pour(&mut self, gauge: i32) -> blimp::Result<()> {
            self.level += choose!(1..=3);
            observe!(self.level + choose!(-1..=1), gauge);
            Ok(())
        }

        #[requires(known(self.level >= 8))]
        fn boil(&mut self) -> blimp::Result<()> {
            self.boiled = self.boiled.saturating_add(1);
            Ok(())
        }

        pub(super) fn boiled(&self) -> u8 {
            self.boiled
        }
    }

    blimp::graph! {
        graph Pause(ticks: &mut u8) {
            wait: do *ticks += 1 until *ticks >= 2;
            over: end;
        }

        pub(super) graph Fill(&mut self, gauge: i32, valve: Result<(), Fault>) -> Result<_, Fault> {
            #[requires(known(self.level < 8) && max(self.level) - min(self.level) <= 4)]
            pour: do { self.pour(gauge)?; valve? } until infer!(known(self.level >= 8));
            #[ensures(is_full = known(self.level >= 8))]
            full: end;
        }

        pub(super) graph Tea(&mut self, gauge: i32, ticks: &mut u8, asked: Option<bool>) -> Result<_, Fault> {
            #[requires(max(self.level) - min(self.level) <= 4)]
            low:      if infer!(known(self.level < 8)) then fill else enough;
            fill:     run Fill(gauge, Ok(()))? then heat;
            enough:   if infer!(known(self.level >= 8)) then heat else done;
            #[requires(known(self.level >= 8))]
            pub heat: do { self.boil()?; self.log.extend([self.boiled]) };
            #[invariant(self.boiled > 0)]
            pause:    run Pause(ticks);
            again:    if asked then heat else done;
            done:     end;
        }
    }
}

const BRIM: i32 = 20;

#[test]
fn a_mission_drives_its_controller_or_a_simulator() {
    let (mut kettle, mut ticks) = (kettle::Kettle::new(Vec::new()).unwrap(), 0);
    let mut tea = kettle.tea().unwrap();
    let mut readings = [0, 0, 4, 7, 10].into_iter().chain(std::iter::repeat(0));
    while tea.step(readings.next().unwrap(), &mut ticks, None) != Ok(Status::Waiting) {}
    assert_eq!((tea.at(), tea.controller().boiled(), ticks), (kettle::TeaLabel::again, 1, 2));
    assert_eq!(kettle.tea_heat().unwrap().at(), kettle::TeaLabel::heat);

    let mut sim = kettle::Sim::new(1, Vec::new()).unwrap();
    let mut tea = sim.tea().unwrap();
    while tea.step(&mut ticks, Some(false)).unwrap() != Status::Terminated {}
    assert!(sim.truth().level >= 8 && sim.controller().boiled() == 1);
}

#[test]
fn a_start_is_checked_and_a_failed_vertex_is_undone() {
    let mut kettle = kettle::Kettle::new(Vec::new()).unwrap();
    assert_eq!(kettle.tea_heat().map(drop).unwrap_err().kind(), ErrorKind::PreconditionFailed);
    let mut fill = kettle.fill().unwrap();
    assert_eq!(fill.step(99, Ok(())), Err(Fault::Belief(ErrorKind::ImpossibleObservation)));
    assert_eq!(fill.step(4, Err(Fault::Valve)), Err(Fault::Valve));
    assert_eq!((fill.at(), fill.controller().world_count()), (kettle::FillLabel::pour, 5));
    assert!(kettle::Fill::<kettle::Kettle<Vec<u8>>>::GRAPHVIZ.contains("until infer!"));
}

/// A probabilistic controller.
#[blimp::controller]
mod door {
    pub(super) struct Door {
        #[hidden]
        open: bool,
    }

    impl Door {
        pub(super) fn new() -> blimp::Result<Self> {
            Ok(Self { open: sample!(bernoulli(0.5)) })
        }

        pub(super) fn look(&mut self, seen: bool) -> blimp::Result<()> {
            observe!(sample!(0.8 => self.open, 0.2 => !self.open), seen);
            Ok(())
        }
    }

    blimp::graph! {
        pub(super) graph Enter(&mut self, seen: bool) {
            look: do self.look(seen)? until infer!(prob(self.open) >= 0.9);
            #[ensures(is_likely_open = prob(self.open) >= 0.9)]
            through: end;
        }
    }
}

#[test]
fn a_mission_may_wait_for_a_probability() {
    let mut door = door::Door::new().unwrap();
    let mut enter = door.enter().unwrap();
    assert_eq!(
        [true; 3].map(|seen| enter.step(seen).unwrap()),
        [Status::Stepped, Status::Stepped, Status::Terminated]
    );
}
