//! Times reading every sample of a recording into memory, for `benches/compare.py`.

use std::path::PathBuf;
use std::time::Instant;

use limpid::{Progress, formats};
use rayon::prelude::*;

fn main() -> limpid::Result<()> {
    let Some(path) = std::env::args().skip(1).find(|argument| !argument.starts_with("--")).map(PathBuf::from) else {
        println!("Name a recording: cargo bench --bench read -- FILE");
        return Ok(());
    };
    let (mut best_s, mut mean_size) = (f64::INFINITY, 0.0);
    for _ in 0..3 {
        let started = Instant::now();
        let recording = formats::read(&path, &Default::default(), &Progress::new())?;
        let channels: Vec<Vec<f64>> =
            recording.channels.par_iter().map(|channel| channel.samples.to_vec()).collect::<limpid::Result<_>>()?;
        best_s = best_s.min(started.elapsed().as_secs_f64());
        mean_size = channels[0].iter().map(|value| value.abs()).sum::<f64>() / channels[0].len() as f64;
    }
    println!("[{best_s}, {mean_size}]");
    Ok(())
}
