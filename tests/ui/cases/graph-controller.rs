#[blimp::controller]
mod lift {
    pub struct Lift {
        #[hidden(0..=4)]
        floor: i32,
        open: bool,
    }

    impl Lift {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { floor: choose!(0..=2), open: false })
        }
    }

    blimp::graph! {
        graph Claims(&mut self, goal: i32) {
            #[invariant(known(self.floor <= goal))]
            start: goto next;
            #[requires(self.open)]
            next: goto last;
            #[ensures(self.open)]
            last: goto start;
        }

        graph Forgetful() {
            test: if self.open then test else test;
        }
    }
}

#[blimp::controller]
mod peeking {
    pub struct Lift {
        #[hidden(0..=4)]
        floor: i32,
        open: bool,
    }

    blimp::graph! {
        graph Peek(&mut self) {
            open: do self.open = true;
            test: if self.floor > 2 then open else test;
        }
    }
}

blimp::graph! {
    graph Outside(&mut self) {
        done: end;
    }

    graph Unproved() {
        #[invariant(true)]
        done: end;
    }
}

fn main() {}
