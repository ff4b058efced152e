macro_rules! stop {
    () => {
        return blimp::Status::Terminated
    };
}
blimp::graph! {
    pub graph G(skip: bool) {
        a: do { if skip { stop!() } };
        b: end;
    }
}
fn main() {}
