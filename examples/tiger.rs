//! Plays against a simulated tiger, and counts how often the wrong door is opened.

use controllers::tiger::{Player, Side};

const GAMES: u32 = 10_000;

fn main() -> blimp::Result<()> {
    let (mut player, mut rng) = (Player::new()?, fastrand::Rng::with_seed(1));
    let mut eaten = 0;
    for game in 0..GAMES {
        let [tiger, prize] =
            if rng.bool() { [Side::Left, Side::Right] } else { [Side::Right, Side::Left] };
        let mut sounds = Vec::new();
        let door = loop {
            let heard = if rng.f32() < 0.85 { tiger } else { prize };
            sounds.push(heard);
            if let Some(door) = player.listen(heard)? {
                break door;
            }
        };
        eaten += u32::from(door == tiger);
        if game < 8 {
            let found = if door == tiger { "tiger" } else { "prize" };
            println!("It hears {sounds:?}, opens {door:?}, and finds the {found}.");
        }
    }
    println!("It meets the tiger in {eaten} of {GAMES} games.");
    Ok(())
}
