//! Follows the cart on recorded readings, and draws the chance that it is in the loading bay.

use controllers::corridor::Corridor;

fn main() -> blimp::Result<()> {
    let mut corridor = Corridor::new()?;
    println!("step  doors seen  in the bay");
    for (stretch, steps) in traces::corridor().chunks(10).take(30).enumerate() {
        let (mut doors, mut chance) = (String::new(), 0.0);
        for step in steps {
            chance = corridor.step(step.door_seen)?;
            doors.push(if step.door_seen { 'D' } else { '.' });
        }
        let bar = "#".repeat((chance * 40.0).round() as usize);
        println!("{:>4}  {doors}  {chance:.3} {bar}", 10 * (stretch + 1));
    }
    Ok(())
}
