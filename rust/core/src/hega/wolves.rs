//! The grey wolf optimiser's move. It takes six random numbers per gene, too many to draw in Python.

use multiversion::multiversion;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{Error, require};

/// Moves each wolf to the mean over the leaders of `leader - A * |C * leader - wolf|`, kept within 0 and 1.
/// `A` is uniform within `reach` of 0, and `C` between 0 and 2. Both arrays have rows of `genes`.
pub fn close_in(wolves: &mut [f32], leaders: &[f32], genes: usize, reach: f32, seed: u64) -> Result<(), Error> {
    let shaped = genes > 0 && wolves.len().is_multiple_of(genes) && leaders.len().is_multiple_of(genes);
    require(shaped && !leaders.is_empty(), "the wolves have a wrong shape")?;
    let (mut rng, mut total) = (Xoshiro256PlusPlus::seed_from_u64(seed), vec![0.0; genes]);
    let share = genes as f32 / leaders.len() as f32;
    for wolf in wolves.chunks_mut(genes) {
        for leader in leaders.chunks(genes) {
            add_pull(&mut total, wolf, leader, reach, rng.next_u32());
        }
        for (key, total) in wolf.iter_mut().zip(&mut total) {
            *key = (std::mem::take(total) * share).clamp(0.0, 1.0);
        }
    }
    Ok(())
}

/// A gene's two numbers are the halves of a hash of its position, which vectorises where a generator would not.
#[multiversion(targets("x86_64+avx2"))]
fn add_pull(total: &mut [f32], wolf: &[f32], leader: &[f32], reach: f32, salt: u32) {
    for (position, ((total, key), lead)) in total.iter_mut().zip(wolf).zip(leader).enumerate() {
        // The finaliser of MurmurHash3.
        let mut bits = salt.wrapping_add(position as u32);
        bits = (bits ^ bits >> 16).wrapping_mul(0x85EB_CA6B);
        bits = (bits ^ bits >> 13).wrapping_mul(0xC2B2_AE35);
        bits ^= bits >> 16;
        let (a, c) = ((bits as i32 >> 16) as f32 * (reach / 32768.0), (bits & 0xFFFF) as i32 as f32 / 32768.0);
        *total += lead - a * (c * lead - key).abs();
    }
}
