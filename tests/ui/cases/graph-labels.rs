blimp::graph! {
    graph Typos(count: &mut u32) {
        start: do *count += 1 then chek;
        check: if *count > 3 then done else start;
        check: goto start;
        done: end;
    }

    graph Island() {
        start: goto done;
        lost: goto start;
        done: end;
    }
}

blimp::graph! {
    graph Open() {
        last: do ();
    }
}

blimp::graph! {
    graph Unknown() {
        start: wait;
    }
}

fn main() {
    Typos::new().step(&mut 0);
}
