//! The grey wolf optimiser's work on every gene. Its move takes six random numbers for each, too many for Python.

use fearless_simd::{Level, dispatch};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::genome::whole;
use crate::simd::earlier;
use crate::{Error, require};

/// Moves each wolf to the mean over the leaders of `leader - A * |C * leader - wolf|`, kept within 0 and 1.
/// `A` is uniform within `reach` of 0, and `C` between 0 and 2. Both arrays have rows of `genes`.
pub fn close_in(wolves: &mut [f32], leaders: &[f32], genes: usize, reach: f32, seed: u64) -> Result<(), Error> {
    let shaped = genes > 0 && wolves.len().is_multiple_of(genes) && leaders.len().is_multiple_of(genes);
    require(shaped && !leaders.is_empty(), "the wolves have a wrong shape")?;
    let (mut rng, mut total) = (Xoshiro256PlusPlus::seed_from_u64(seed), vec![0.0; genes]);
    let share = genes as f32 / leaders.len() as f32;
    for wolf in wolves.chunks_mut(genes) {
        dispatch!(Level::new(), _ => {
            for leader in leaders.chunks(genes) {
                add_pull(&mut total, wolf, leader, reach, rng.next_u32());
            }
            for (key, total) in wolf.iter_mut().zip(&mut total) {
                *key = (std::mem::take(total) * share).clamp(0.0, 1.0);
            }
        });
    }
    Ok(())
}

/// A gene's two numbers are the halves of a hash of its position, which vectorises where a generator would not.
#[inline(always)]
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

/// The wolves' keys as chromosomes. The first keys choose among `counts` machines each, and the others are shares of
/// the `ceilings` of part B.
pub fn wolves_as_genes(wolves: &[f32], counts: &[f32], ceilings: &[i32]) -> Result<(Vec<u8>, Vec<i32>), Error> {
    let genes = (counts.len() + ceilings.len()).max(1);
    require(wolves.len().is_multiple_of(genes), "the wolves have a wrong shape")?;
    let size = wolves.len() / genes;
    let (steps, reals) = (counts.len(), ceilings.len());
    let (mut picks, mut duals) = (vec![0; size * steps], vec![0; size * reals]);
    for (row, wolf) in wolves.chunks(genes).enumerate() {
        let (picks, duals) = (&mut picks[row * steps..][..steps], &mut duals[row * reals..][..reals]);
        dispatch!(Level::new(), _ => write_genes(wolf, counts, ceilings, picks, duals));
    }
    Ok((picks, duals))
}

#[inline(always)]
fn write_genes(wolf: &[f32], counts: &[f32], ceilings: &[i32], picks: &mut [u8], duals: &mut [i32]) {
    for ((pick, key), count) in picks.iter_mut().zip(wolf).zip(counts) {
        // Adding 2^23 leaves a whole number in the low bits of a float. Unlike a cast, that vectorises.
        *pick = (earlier(key * count, count - 1.0).floor() + 8_388_608.0).to_bits() as u8;
    }
    for ((dual, &key), &ceiling) in duals.iter_mut().zip(&wolf[counts.len()..]).zip(ceilings) {
        *dual = whole(f64::from(key) * f64::from(ceiling));
    }
}
