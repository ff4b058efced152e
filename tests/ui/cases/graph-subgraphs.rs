blimp::graph! {
    graph Door(is_open: bool) {
        test: if is_open then open else shut;
        open: end;
        shut: end;
    }

    graph Visit() {
        one: run Door(true) then { open => two };
        two: run Door(true) then { open => three, shot => three };
        three: run Door.open(true);
        four: run Door();
        five: run Door(true)?;
        six: run Visit();
        done: end;
    }
}

blimp::graph! {
    graph Elsewhere(count: u32) {
        one: run Door(true) then { open => two };
        two: if count then one else done;
        done: end;
    }
}

fn main() {}
