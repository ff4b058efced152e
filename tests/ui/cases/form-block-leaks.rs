fn run(mut out: i32) -> blimp::Result<i32> {
    blimp::belief!({
        let x = choose!(0..=9);
        out = x;
        x
    })
}

fn main() {}
