//! Prints the longest time in ms that a recipe takes to stop, cancelled at several moments, for `benches/long.py`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use limpid::Progress;
use limpid::workflow::clean_with_recipe;

fn main() {
    let paths: Vec<PathBuf> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).map(PathBuf::from).collect();
    let [recording, recipe] = &paths[..] else {
        return println!("Name two files: cargo bench --bench cancel -- RECORDING RECIPE");
    };
    let wait = |after_ms: u64| {
        let progress = Progress::new();
        std::thread::scope(|scope| {
            let work = scope.spawn(|| clean_with_recipe(recording, &Default::default(), recipe, &progress));
            std::thread::sleep(Duration::from_millis(after_ms));
            progress.cancel();
            let asked = Instant::now();
            match work.join() {
                Ok(Err(error)) if error.kind() != limpid::ErrorKind::Cancelled => panic!("{error}"),
                _ => asked.elapsed(),
            }
        })
    };
    println!("{}", [40, 150, 400, 900].map(wait).iter().max().map_or(0, Duration::as_millis));
}
