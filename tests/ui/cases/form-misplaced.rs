#[blimp::controller]
struct NotAModule;

#[blimp::controller(memroy = 100)]
mod empty {}

#[blimp::program]
mod not_a_function {}

fn outside() -> i32 {
    blimp::choose!(0..=1)
}

fn main() {}
